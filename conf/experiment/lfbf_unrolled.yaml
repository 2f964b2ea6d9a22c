# @package _global_
defaults:
  - override /task: fusion
  - override /method: lfbf_unrolled
  - override /loss: mse

trainer:
  gradient_clip_val: 1.0
