# @package _global_
defaults:
  - /experiment/quality_restoration
  - /experiment/gpu/common

minutes: 25
checkpoint_minutes: 1
task:
  graph: true
optimizer:
  refresh: 80
data:
  sampler:
    frames: 4
    shot_side: 104
    shot_frames: 16
