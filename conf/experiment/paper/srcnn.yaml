# @package _global_
# Table 2: SRCNN.
defaults:
  - /experiment/paper/common
  - override /method: srcnn

method:
  residual: false
