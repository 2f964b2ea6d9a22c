# @package _global_
# `fast` for clean input at x2, fine-tuned from the weights at x4.
defaults:
  - fast_x4_bicubic

scale: 2
init_weights: checkpoints/fast_x4_bicubic.safetensors
steps: 29000
schedule:
  decay_share: 0.8
data:
  scenes:
    halved_share: 0.6
    procedural_share: 0.08
    pattern_share: 0.6
