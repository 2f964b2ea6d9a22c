# @package _global_
# Makes checkpoints/quality_x4_general.safetensors.
defaults:
  - quality
  - override /degradation: mixed

scale: 4
minutes: null
steps: 800
# The refiner comes from the first file, and the cell from the second.
init_weights:
  - checkpoints/quality_x4_bicubic.safetensors
  - checkpoints/fast_x4_general.safetensors
optimizer:
  lr: 0.0004
  refresh: 50
task:
  frozen: [cell]
schedule:
  decay_share: 0.9
data:
  scenes:
    soft_share: 0.25
  sampler:
    shot_side: 64
    shot_frames: 16
    picture_every: 6
