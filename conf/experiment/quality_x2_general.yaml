# @package _global_
# Makes checkpoints/quality_x2_general.safetensors.
defaults:
  - quality_restoration

scale: 2
minutes: null
steps: 6900
init_weights: checkpoints/fast_x2_general.safetensors
optimizer:
  lr: 0.0015
