# @package _global_
# Makes checkpoints/jubw_x4_bicubic.safetensors.
defaults:
  - jubw
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 5000
