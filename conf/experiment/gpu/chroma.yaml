# @package _global_
defaults:
  - /experiment/chroma
  - /experiment/gpu/common

minutes: 60
data:
  sampler:
    batch_size: 64
    crop: 48
    shot_side: 96
    reuse: 128
