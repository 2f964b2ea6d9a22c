# @package _global_
defaults:
  - /experiment/quality_restoration
  - /experiment/gpu/common

task:
  graph: true
