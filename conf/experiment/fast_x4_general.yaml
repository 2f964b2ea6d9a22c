# @package _global_
# Makes checkpoints/fast_x4_general.safetensors.
defaults:
  - override /method: fast
  - override /degradation: mixed

scale: 4
minutes: null
steps: 8500
init_weights: bicubic
