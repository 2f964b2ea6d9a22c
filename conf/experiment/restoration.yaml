# @package _global_
# What the recipes for damaged footage share.
defaults:
  - override /degradation: real
  - override /loss: rms
  - override /optimizer: soap_taps

method:
  restores: true
  channels: 32
  blocks: 1
  hidden: 11
  registrations: 1
  coarse_channels: 64
  coarse_blocks: 2
task:
  border: 0
  false_edges: 2.0
loss:
  flicker: 0.2
schedule:
  warmup_steps: 60
  decay_share: 0.8
optimizer:
  lr: 0.002
  weight_decay: 0.05
  refresh: 20
data:
  scenes:
    clip_share: 0.22
    procedural_share: 0.1
    still_share: 0.25
    soft_share: 0.18
    drawn_share: 0.7
    flash_share: 0.04
    sensor_noise: 1.0
  sampler:
    batch_size: 6
    frames: 3
    crop: 40
    shot_side: 112
    shot_frames: 14
    pool_size: 600
    reuse: 40
    long_sequence_every: 24
trainer:
  val_check_interval: 2000
