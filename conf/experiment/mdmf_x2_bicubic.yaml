# @package _global_
# Makes checkpoints/mdmf_x2_bicubic.safetensors.
# As in the paper it has the dictionaries of mdsf, so they are only copied.
defaults:
  - mdmf

scale: 2
minutes: null
steps: 1
init_weights: checkpoints/mdsf_x2_bicubic.safetensors
optimizer:
  lr: 0.0
