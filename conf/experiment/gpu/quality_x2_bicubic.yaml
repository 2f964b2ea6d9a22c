# @package _global_
defaults:
  - /experiment/quality_x2_bicubic
  - /experiment/gpu/common

minutes: 30
task:
  graph: true
