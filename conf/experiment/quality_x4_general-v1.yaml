# @package _global_
# Weights like checkpoints/quality_x4_general-v1.safetensors; see also last_stage/.
defaults:
  - quality
  - override /degradation: mixed

scale: 4
minutes: null
steps: 2400
init_weights: checkpoints/quality_x4_bicubic-v1.safetensors
optimizer:
  lr: 0.0008
loss:
  flicker: 0.3
data:
  scenes:
    soft_share: 0.25
  sampler:
    picture_every: 6
