# @package _global_
# Makes checkpoints/realtime_x4_general.safetensors.
defaults:
  - realtime_x3_general

scale: 4
steps: 1600
data:
  sampler:
    crop: 24
    shot_side: 40
    pool_size: 150
