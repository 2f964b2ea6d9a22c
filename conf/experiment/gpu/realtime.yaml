# @package _global_
defaults:
  - /experiment/realtime
  - /experiment/gpu/common

data:
  sampler:
    batch_size: 128
    crop: 48
    shot_side: 96
    reuse: 256
