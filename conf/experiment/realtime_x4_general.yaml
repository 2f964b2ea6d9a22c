# @package _global_
# Makes checkpoints/realtime_x4_general.safetensors.
defaults:
  - realtime_x3_general

scale: 4
init_weights: checkpoints/realtime_x3_general.safetensors
