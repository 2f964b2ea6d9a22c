# @package _global_
defaults:
  - override /method: quality
  - override /loss: rms

task:
  border: 0
schedule:
  warmup_steps: 60
optimizer:
  lr: 0.0005  # higher rates can silence most of the refiner's ReLUs when it starts from other weights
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
