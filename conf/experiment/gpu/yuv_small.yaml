# @package _global_
# It has a memory, and follows no motion.
defaults:
  - /experiment/gpu/yuv_medium

method:
  flow: zero
  registrations: 0
  channels: 16
  coarse_channels: 32
  coarse_blocks: 1
task:
  teacher: null
