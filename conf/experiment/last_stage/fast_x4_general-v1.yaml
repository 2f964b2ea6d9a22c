# @package _global_
# The run that ended in checkpoints/fast_x4_general-v1.safetensors, as its header records it.
defaults:
  - /experiment/fast_x4_general-v1

init_weights: ???
steps: 4346
seed: 1
schedule:
  decay_share: 0.9
optimizer:
  lr: 0.001
