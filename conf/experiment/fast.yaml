# @package _global_
defaults:
  - override /method: fast
