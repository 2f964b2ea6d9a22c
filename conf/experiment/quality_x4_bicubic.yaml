# @package _global_
# Makes checkpoints/quality_x4_bicubic.safetensors, after quality_x4_prior with run=runs/prior.
defaults:
  - quality
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 9000
schedule:
  decay_share: 0.8
init_weights: [checkpoints/fast_x4_bicubic.safetensors, runs/prior]
