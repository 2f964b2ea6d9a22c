# @package _global_
defaults:
  - /experiment/gpu/yuv_medium

method:
  channels: 64
  blocks: 2
  hidden: 16
  coarse_channels: 128
  coarse_blocks: 5
task:
  teacher: null
optimizer:
  lr: 0.0012
