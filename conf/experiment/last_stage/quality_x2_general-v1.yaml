# @package _global_
# The run that ended in checkpoints/quality_x2_general-v1.safetensors, as its header records it.
defaults:
  - /experiment/quality_x2_general-v1

init_weights: ???
steps: 1539
seed: 5
method:
  lookahead: 2  # cheaper to train; run the result with --set lookahead=4
optimizer:
  lr: 0.0004
