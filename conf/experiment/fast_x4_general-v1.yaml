# @package _global_
# Weights like checkpoints/fast_x4_general-v1.safetensors in one run; see also last_stage/.
defaults:
  - fast
  - override /degradation: mixed

scale: 4
minutes: null
steps: 17000
init_weights: bicubic
loss:
  flicker: 1.0  # or it flickers as much as Lanczos at CRF 38
degradation:
  crf: [10, 25, 50]
data:
  sampler:
    frames: 4
