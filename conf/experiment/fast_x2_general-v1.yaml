# @package _global_
# Makes checkpoints/fast_x2_general-v1.safetensors.
defaults:
  - fast
  - override /degradation: mixed

scale: 2
minutes: null
steps: 39000
data:
  sampler:
    shot_side: 96
    reuse: 56
