# @package _global_
# What the recipes of `quality` for damaged footage share: the cell of `fast`, and a new refiner.
defaults:
  - restoration
  - override /method: quality

method:
  refiner_channels: 48
  refiner_blocks: 1
  refiner_coarse_channels: 64
  refiner_coarse_blocks: 2
task:
  frozen: [cell]
  false_detail: 0.0
data:
  sampler:
    batch_size: 5
    frames: 4
    shot_frames: 16
    pool_size: 400
    reuse: 30
    long_sequence_every: 24
trainer:
  val_check_interval: 1000
