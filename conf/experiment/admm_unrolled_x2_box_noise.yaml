# @package _global_
# Makes checkpoints/admm_unrolled_x2_box_noise.safetensors.
defaults:
  - admm_unrolled

scale: 2
minutes: null
steps: 2000
