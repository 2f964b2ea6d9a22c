# @package _global_
# The shipped narrow FlowNet2-SD, frozen, in place of DIS.
defaults:
  - /experiment/ablation/jubw
  - override /flow: flownet2_sd
