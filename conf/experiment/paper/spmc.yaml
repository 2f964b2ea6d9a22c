# @package _global_
# Table 3: SPMC-FW with a frozen FlowNet2-SD. Give the full-size one as flow.weights.
defaults:
  - /experiment/paper/common
  - override /method: spmc
  - override /flow: flownet2_sd
  - override /data: myt

method:
  relative: false
