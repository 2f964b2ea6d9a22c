# @package _global_
# Makes checkpoints/vsrnet_x4_bicubic.safetensors.
defaults:
  - vsrnet
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 1500
init_weights: checkpoints/srcnn_x4_bicubic.safetensors
