# @package _global_
# What the full-size recipes share: x4, whole images, squared error. Not a recipe by itself.
defaults:
  - override /degradation: bicubic
  - override /data: myanmar
  - override /loss: mse
  - override /optimizer: adam

scale: 4
minutes: null
steps: 300000
checkpoint_minutes: 10
schedule:
  warmup_steps: 500
task:
  border: 0
data:
  val_shots: 24
  val_frames: 7
  val_side: 128
  val_whole_frames: null
  scenes:
    full_range_share: 0.0
  sampler:
    batch_size: 1
    frames: 1
    crop: null
    pool_size: 100
    reuse: 24
    carry: false
    workers: 4
optimizer:
  lr: 0.0002
trainer:
  val_check_interval: 5000
