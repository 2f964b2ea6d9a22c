# @package _global_
defaults:
  - override /method: quality
  - override /loss: rms

task:
  border: 0
optimizer:
  lr: 0.0008
  refresh: 50
data:
  scenes:
    clip_share: 0.3
    still_share: 0.15
  sampler:
    batch_size: 8
    frames: 2
    shot_frames: 24
    reuse: 24
    endurance: 12
    picture_every: 4
