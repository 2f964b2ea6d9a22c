# @package _global_
# Makes checkpoints/fast_x2_general.safetensors.
defaults:
  - gpu/restoration

scale: 2
minutes: null
steps: 8500
degradation:
  coded_share: 0.83
  tape_share: 0.025  # more would teach it to sharpen soft, sound colour
  most_delay: 0.4  # a job takes the rest out first
