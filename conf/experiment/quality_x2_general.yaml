# @package _global_
# Makes checkpoints/quality_x2_general.safetensors.
defaults:
  - quality
  - override /degradation: mixed

scale: 2
minutes: null
steps: 1500
init_weights: checkpoints/fast_x2_general.safetensors
optimizer:
  lr: 0.0008
  refresh: 50
task:
  frozen: [cell]
schedule:
  decay_share: 0.9
data:
  scenes:
    soft_share: 0.25
  sampler:
    shot_side: 96
    shot_frames: 16
    picture_every: 6
