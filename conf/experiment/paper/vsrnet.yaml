# @package _global_
# Table 2: VSR with a frozen FlowNet2-SD. Give the full-size one as flow.weights.
defaults:
  - /experiment/paper/common
  - override /method: vsrnet
  - override /flow: flownet2_sd

method:
  relative: false
  residual: false
