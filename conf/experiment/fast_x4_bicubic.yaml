# @package _global_
# Weights like checkpoints/fast_x4_bicubic.safetensors, in one run.
defaults:
  - fast
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 22500
data:
  scenes:
    soft_share: 0.0
