# @package _global_
# Weights like checkpoints/quality_x2_general-v1.safetensors in one run; see also last_stage/.
defaults:
  - quality
  - override /degradation: mixed

scale: 2
minutes: null
steps: 5000
init_weights: checkpoints/quality_x4_bicubic-v1.safetensors
optimizer:
  lr: 0.0008
loss:
  flicker: 0.6
degradation:
  coded_share: 0.55  # clean clips teach it to tell a soft scene from a blurry reduction
data:
  scenes:
    soft_share: 0.25
  sampler:
    shot_side: 96
    picture_every: 6
