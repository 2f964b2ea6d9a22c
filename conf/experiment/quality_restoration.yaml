# @package _global_
# `quality` for damaged footage. With init_weights from `restoration`, it starts as a wider copy.
defaults:
  - restoration
  - override /method: quality

method:
  flow: dis
  channels: 64
  blocks: 2
  hidden: 16
  coarse_channels: 128
  coarse_blocks: 4
  lookahead: 3
optimizer:
  lr: 0.0012
data:
  sampler:
    batch_size: 4
    frames: 4
    shot_frames: 16
trainer:
  val_check_interval: 1000
