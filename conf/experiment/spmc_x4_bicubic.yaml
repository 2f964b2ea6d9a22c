# @package _global_
# The recipe for checkpoints/spmc_x4_bicubic.safetensors, which is not shipped.
defaults:
  - spmc
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 6000
