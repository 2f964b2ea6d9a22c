# @package _global_
# Makes checkpoints/fast_x4_bicubic.safetensors.
defaults:
  - fast
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 22500
data:
  scenes:
    soft_share: 0.0
