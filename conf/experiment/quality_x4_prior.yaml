# @package _global_
# The first stage of quality_x4_bicubic: its forward cell alone, on single pictures.
# Frames of one clip are nearly alike, so pictures teach what scenes look like far faster.
defaults:
  - override /method: fast
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 5000
schedule:
  decay_share: 0.3
method:
  channels: 64
  blocks: 5
task:
  border: 0
optimizer:
  lr: 0.002
  refresh: 50
data:
  val_frames: 1
  scenes:
    clip_share: 0.15
  sampler:
    batch_size: 16
    frames: 1
    shot_side: 48
    shot_frames: 1
    bank: 2000
    reuse: 2
    carry: false
