# @package _global_
defaults:
  - bilevel
  - override /method: sdmf
