# @package _global_
# Makes checkpoints/chroma_x2_general.safetensors.
defaults:
  - override /task: chroma
  - override /degradation: real
  - override /loss: decibels
  - override /optimizer: soap_taps

scale: 2
minutes: null
steps: 12000
run: runs/chroma_${now:%Y-%m-%d_%H-%M-%S}
task:
  network:
    blind: true
degradation:
  coded_share: 0.8
  tape_share: 0.07
  most_delay: 0.4  # a job takes the rest out first
  interlaced_share: 0.08
loss:
  epsilon: 0.002  # clean, soft chroma is wrong by less than a level
schedule:
  decay_share: 0.8
optimizer:
  lr: 0.002
  weight_decay: 0.05
  refresh: 20
data:
  val_shots: 24
  val_frames: 4
  scenes:
    colour: true
    clip_share: 0.25
    procedural_share: 0.1
    still_share: 0.25
    soft_share: 0.2
    halved_share: 0.6
    pattern_share: 0.35
    pale_share: 0.2
    sensor_noise: 0.0
  sampler:
    batch_size: 16
    frames: 1
    crop: 32
    shot_side: 80
    shot_frames: 5
    pool_size: 300
    reuse: 56
    turned_share: 0.3
