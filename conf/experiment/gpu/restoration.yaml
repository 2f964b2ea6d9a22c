# @package _global_
defaults:
  - /experiment/restoration
  - /experiment/gpu/damage/common
