# @package _global_
# `quality` for clean input at x2, fine-tuned from the weights at x4.
defaults:
  - quality_x4_long

scale: 2
init_weights: checkpoints/quality_x4_bicubic.safetensors
steps: 15000
