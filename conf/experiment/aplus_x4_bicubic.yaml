# @package _global_
# Makes checkpoints/aplus_x4_bicubic.safetensors.
defaults:
  - aplus

scale: 4
minutes: null
steps: 1000
method:
  examples: 600000
