# @package _global_
defaults:
  - /experiment/quality_restoration
  - /experiment/gpu/damage/common
