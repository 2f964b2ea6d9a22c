# @package _global_
defaults:
  - /experiment/quality_x4_long
  - /experiment/gpu/common

data:
  sampler:
    batch_size: 20
    frames: 8  # the backward run starts afresh in each window, so longer ones teach it more
    shot_frames: 24
