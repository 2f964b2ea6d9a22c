# @package _global_
# The run that ended in checkpoints/fast_x2_general-v1.safetensors, as its header records it.
defaults:
  - /experiment/fast_x2_general-v1

init_weights: ???
steps: 7000
schedule:
  decay_share: 0.8
optimizer:
  lr: 0.0015
