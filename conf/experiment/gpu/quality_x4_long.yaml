# @package _global_
defaults:
  - /experiment/quality_x4_long
  - /experiment/gpu/common

task:
  graph: true
optimizer:
  lr: 0.002
  refresh: 20
schedule:
  decay_share: 0.85
data:
  sampler:
    batch_size: 24
    frames: 8  # the backward run starts afresh in each window, so longer ones teach it more
    crop: 56
    shot_side: 88
    shot_frames: 20
    reuse: 32
trainer:
  benchmark: true
  val_check_interval: 2500
