# @package _global_
# Makes checkpoints/realtime_x4_general.safetensors.
defaults:
  - realtime_x2_general

scale: 4
steps: 1400
init_weights: checkpoints/realtime_x3_general.safetensors
optimizer:
  lr: 0.001
data:
  sampler:
    crop: 48
    shot_side: 72
    shot_frames: 14
