# @package _global_
defaults:
  - /experiment/fast_x2_bicubic
  - /experiment/gpu/common

minutes: 30
task:
  graph: true
