# @package _global_
# Makes checkpoints/realtime_x2_general.safetensors.
defaults:
  - gpu/realtime

scale: 2
minutes: null
steps: 8500
