# @package _global_
defaults:
  - /experiment/fast_x2_bicubic
  - /experiment/gpu/common

minutes: 3
task:
  graph: true
data:
  sampler:
    batch_size: 24
    frames: 4
    shot_side: 96
trainer:
  benchmark: true
