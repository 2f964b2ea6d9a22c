# @package _global_
# Makes checkpoints/bilevel_x4_bicubic.safetensors.
defaults:
  - bilevel

scale: 4
minutes: null
steps: 600
data:
  sampler:
    crop: 16
    shot_side: 32
    reuse: 4
