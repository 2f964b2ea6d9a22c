# @package _global_
defaults:
  - /experiment/damage/common
  - /experiment/gpu/common
  - override /method: realtime

minutes: 25
checkpoint_minutes: 1
method:
  blind: true
  most_chroma: 24.0
task:
  graph: true
  harm: 2.0
  false_edges: 0.4
loss:
  epsilon: 0.003
  flicker: 0.1
  detail: 0.002
optimizer:
  refresh: 80
data:
  sampler:
    frames: 4
    shot_side: 104
    shot_frames: 16
    long_sequence_every: null
