# @package _global_
# Makes checkpoints/quality_x4_bicubic.safetensors.
defaults:
  - quality
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 8000
init_weights: checkpoints/fast_x4_bicubic.safetensors
optimizer:
  refresh: 50
