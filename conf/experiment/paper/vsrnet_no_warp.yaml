# @package _global_
# Table 2: "no warp".
defaults:
  - /experiment/paper/vsrnet
  - override /flow: zero
