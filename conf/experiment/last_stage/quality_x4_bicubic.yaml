# @package _global_
# The run that the header of checkpoints/quality_x4_bicubic-v1.safetensors records, on two processes.
defaults:
  - /experiment/quality_x4_bicubic

init_weights: ???
steps: 9627
seed: 3
method:
  lookahead: 2  # cheaper to train; run the result with --set lookahead=4
