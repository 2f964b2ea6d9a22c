# @package _global_
# Makes checkpoints/scsr_x4_bicubic.safetensors.
defaults:
  - scsr

scale: 4
minutes: null
steps: 1000
