# @package _global_
# Makes checkpoints/same_size_x2_general.safetensors.
defaults:
  - override /task: same_size
  - override /degradation: real
  - override /loss: decibels
  - override /optimizer: soap_taps

scale: 2
minutes: null
steps: 4000
run: runs/same_size_${now:%Y-%m-%d_%H-%M-%S}
degradation:
  mild_share: 0.4
  tape_share: 0.05
  most_delay: 0.4  # a job takes the rest out first
  interlaced_share: 0.08
loss:
  epsilon: 0.002  # a good input is wrong by less than a level
schedule:
  decay_share: 0.8
optimizer:
  lr: 0.004
  weight_decay: 0.02
  refresh: 20
data:
  val_shots: 24
  val_frames: 4
  val_side: 64
  scenes:
    colour: true
    clip_share: 0.4
    procedural_share: 0.1
    still_share: 0.25
    soft_share: 0.1
    pattern_share: 0.3
    page_share: 0.35
    pale_share: 0.4
    textured_share: 0.05
    sensor_noise: 1.0
  sampler:
    batch_size: 16
    frames: 1
    crop: 32
    shot_side: 72
    shot_frames: 6
    pool_size: 400
    reuse: 50
