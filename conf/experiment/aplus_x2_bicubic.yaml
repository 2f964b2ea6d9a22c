# @package _global_
# Makes checkpoints/aplus_x2_bicubic.safetensors.
defaults:
  - aplus

scale: 2
minutes: null
steps: 1000
