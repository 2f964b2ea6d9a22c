# @package _global_
# Makes checkpoints/realtime_x3_general.safetensors.
defaults:
  - realtime

scale: 3
minutes: null
steps: 3000
seed: 1
init_weights: checkpoints/realtime_x2_general.safetensors
optimizer:
  lr: 0.002
data:
  sampler:
    pool_size: 250
