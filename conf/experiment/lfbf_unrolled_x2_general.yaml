# @package _global_
# Makes checkpoints/lfbf_unrolled_x2_general.safetensors.
defaults:
  - lfbf_unrolled

scale: 2
minutes: null
steps: 1000
