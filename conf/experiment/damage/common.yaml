# @package _global_
# What the recipes for damaged footage share. Not a recipe by itself.
defaults:
  - override /degradation: real
  - override /loss: decibels
  - override /optimizer: soap_taps

task:
  border: 0
  false_edges: 3.0
  harm: 1.0
loss:
  epsilon: 0.004
  flicker: 0.2
  detail: 0.006
schedule:
  warmup_steps: 60
  decay_share: 0.8
optimizer:
  lr: 0.0015
  weight_decay: 0.02
  refresh: 20
data:
  scenes:
    clip_share: 0.26
    procedural_share: 0.16
    still_share: 0.33
    soft_share: 0.14
    halved_share: 0.15
    drawn_share: 0.6
    pattern_share: 0.35
    page_share: 0.4
    pale_share: 0.55
    textured_share: 0.06
    cursor_share: 0.08
    steady_share: 0.5
    flash_share: 0.04
    sensor_noise: 0.6
  sampler:
    batch_size: 5
    frames: 3
    crop: 48
    shot_side: 112
    shot_frames: 14
    pool_size: 600
    reuse: 40
    long_sequence_every: 9
    turned_share: 0.3
    mirror_time: true
    frozen_share: 0.04
trainer:
  val_check_interval: 2000
