# @package _global_
defaults:
  - /experiment/quality
  - /experiment/gpu/common
