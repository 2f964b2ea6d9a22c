# @package _global_
# Makes checkpoints/vsrgop_x2_bicubic.safetensors.
defaults:
  - vsrgop

scale: 2
minutes: null
steps: 1000
