# @package _global_
# Forward warping in place of JUBW.
defaults:
  - /experiment/ablation/jubw
  - override /method: spmc
