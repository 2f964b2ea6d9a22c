# @package _global_
defaults:
  - /experiment/yuv
  - /experiment/gpu/common

minutes: 25
checkpoint_minutes: 1
task:
  graph: true
  teacher_share: 0.5  # a large batch has less of the truth's noise, and the truth has no ceiling
optimizer:
  lr: 0.0015
data:
  sampler:
    frames: 4
