# @package _global_
# Makes checkpoints/fast_x4_bicubic.safetensors.
defaults:
  - override /method: fast
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 16500
