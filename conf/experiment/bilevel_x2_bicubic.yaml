# @package _global_
# Makes checkpoints/bilevel_x2_bicubic.safetensors.
defaults:
  - bilevel

scale: 2
minutes: null
steps: 1200
