# @package _global_
defaults:
  - /experiment/fast
  - /experiment/gpu/common

task:
  graph: true
