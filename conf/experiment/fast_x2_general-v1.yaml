# @package _global_
# Weights like checkpoints/fast_x2_general-v1.safetensors in one run; see also last_stage/.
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
