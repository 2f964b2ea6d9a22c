# @package _global_
# Table 3: Tao's original, with the ConvLSTM.
defaults:
  - /experiment/paper/spmc

method:
  lstm: true
