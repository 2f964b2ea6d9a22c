# @package _global_
# Makes checkpoints/fast_x2_general.safetensors.
defaults:
  - restoration
  - override /method: fast

scale: 2
minutes: null
steps: 56000
