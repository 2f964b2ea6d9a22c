# @package _global_
# Makes checkpoints/quality_x4_general.safetensors: the refiner of x2, on the cell of fast at x4.
defaults:
  - quality_restoration

scale: 4
minutes: null
steps: 2400
init_weights:
  - checkpoints/quality_x2_general.safetensors
  - checkpoints/fast_x4_general.safetensors
optimizer:
  lr: 0.001
loss:
  flicker: 0.5
data:
  scenes:
    soft_share: 0.15
  sampler:
    crop: 32
    shot_side: 88
    shot_frames: 12
    pool_size: 200
    reuse: 40
