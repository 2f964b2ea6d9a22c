# @package _global_
# Makes checkpoints/scsr_x2_bicubic.safetensors.
defaults:
  - scsr

scale: 2
minutes: null
steps: 1000
