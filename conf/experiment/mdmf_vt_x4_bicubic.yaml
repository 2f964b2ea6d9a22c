# @package _global_
# Makes checkpoints/mdmf_vt_x4_bicubic.safetensors.
defaults:
  - mdmf_vt

scale: 4
minutes: null
steps: 200
seed: 2
init_weights: checkpoints/bilevel_x4_bicubic.safetensors
optimizer:
  lr: 0.008
data:
  sampler:
    crop: 16
    shot_side: 32
    pool_size: 100
