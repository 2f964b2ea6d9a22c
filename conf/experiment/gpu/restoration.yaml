# @package _global_
defaults:
  - /experiment/restoration
  - /experiment/gpu/common

task:
  graph: true
