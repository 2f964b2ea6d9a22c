# @package _global_
# Makes checkpoints/fast_x4_general.safetensors.
defaults:
  - fast
  - override /degradation: mixed

scale: 4
minutes: null
steps: 12500
init_weights: bicubic
