# @package _global_
defaults:
  - override /method: quality
  - override /loss: rms

task:
  border: 0
optimizer:
  lr: 0.0012
  refresh: 50
data:
  scenes:
    clip_share: 0.3
    still_share: 0.15
  sampler:
    batch_size: 6
    frames: 3
    shot_frames: 24
    reuse: 20
    endurance: 12
    picture_every: 6
