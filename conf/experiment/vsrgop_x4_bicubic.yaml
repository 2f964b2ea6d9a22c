# @package _global_
# Makes checkpoints/vsrgop_x4_bicubic.safetensors.
defaults:
  - vsrgop

scale: 4
minutes: null
steps: 1000
