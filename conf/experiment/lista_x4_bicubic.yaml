# @package _global_
# Makes checkpoints/lista_x4_bicubic.safetensors.
defaults:
  - lista

scale: 4
minutes: null
steps: 800
data:
  sampler:
    crop: 16
    shot_side: 32
    pool_size: 150
