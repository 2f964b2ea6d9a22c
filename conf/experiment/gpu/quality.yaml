# @package _global_
defaults:
  - /experiment/quality
  - /experiment/gpu/common

task:
  graph: true
