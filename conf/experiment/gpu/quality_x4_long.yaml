# @package _global_
defaults:
  - /experiment/quality_x4_long
  - /experiment/gpu/common

method:
  lookahead: 4
data:
  sampler:
    batch_size: 8
    frames: 12
    shot_frames: 24
