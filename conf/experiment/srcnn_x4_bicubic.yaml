# @package _global_
# Makes checkpoints/srcnn_x4_bicubic.safetensors.
defaults:
  - srcnn
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 4000
