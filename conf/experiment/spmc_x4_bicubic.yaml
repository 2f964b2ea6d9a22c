# @package _global_
# Makes checkpoints/spmc_x4_bicubic.safetensors.
defaults:
  - spmc
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 6000
