# @package _global_
# The run that ended in checkpoints/fast_x4_bicubic.safetensors, as its header records it.
defaults:
  - /experiment/fast_x4_bicubic

init_weights: ???
steps: 6000
schedule:
  decay_share: 0.8
optimizer:
  lr: 0.0015
