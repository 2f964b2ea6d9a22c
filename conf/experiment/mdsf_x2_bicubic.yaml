# @package _global_
# Makes checkpoints/mdsf_x2_bicubic.safetensors.
defaults:
  - mdsf

scale: 2
minutes: null
steps: 600
seed: 1
init_weights: checkpoints/bilevel_x2_bicubic.safetensors
optimizer:
  lr: 0.008
