# @package _global_
# Table 3: JUBW with a frozen FlowNet2-SD. Give the full-size one as flow.weights.
defaults:
  - /experiment/paper/common
  - override /method: jubw
  - override /flow: flownet2_sd
  - override /data: myt

method:
  relative: false
