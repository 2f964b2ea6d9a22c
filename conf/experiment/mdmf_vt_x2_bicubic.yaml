# @package _global_
# Makes checkpoints/mdmf_vt_x2_bicubic.safetensors.
defaults:
  - mdmf_vt

scale: 2
minutes: null
steps: 300
seed: 2
init_weights: checkpoints/mdsf_x2_bicubic.safetensors
optimizer:
  lr: 0.01
