# @package _global_
# Makes checkpoints/fast_x4_general.safetensors.
defaults:
  - fast_x2_general

scale: 4
steps: 1400
init_weights: checkpoints/fast_x2_general.safetensors
optimizer:
  lr: 0.0009
loss:
  flicker: 0.4  # or it flickers as much as Lanczos on coarse input
data:
  sampler:
    crop: 48
    shot_side: 72
    shot_frames: 14
