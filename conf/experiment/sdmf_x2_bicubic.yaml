# @package _global_
# Makes checkpoints/sdmf_x2_bicubic.safetensors.
# As in the paper it has the dictionaries of bilevel, so they are only copied.
defaults:
  - sdmf

scale: 2
minutes: null
steps: 1
init_weights: checkpoints/bilevel_x2_bicubic.safetensors
optimizer:
  lr: 0.0
