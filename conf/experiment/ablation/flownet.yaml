# @package _global_
# A frozen FlowNet2-SD in place of DIS. Give flow.weights.
defaults:
  - /experiment/ablation/jubw
  - override /flow: flownet2_sd
