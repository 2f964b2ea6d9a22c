# @package _global_
# The run that ended in checkpoints/quality_x4_general-v1.safetensors, as its header records it.
defaults:
  - /experiment/quality_x4_general-v1

steps: 2415
method:
  lookahead: 2  # cheaper to train; run the result with --set lookahead=4
