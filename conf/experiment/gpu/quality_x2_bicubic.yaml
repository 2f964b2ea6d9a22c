# @package _global_
defaults:
  - /experiment/gpu/quality_x4_long

scale: 2
init_weights: checkpoints/quality_x4_bicubic.safetensors
minutes: 3
optimizer:
  lr: 0.0015
schedule:
  warmup_steps: 60
data:
  sampler:
    crop: 48
    reuse: 48
