# @package _global_
defaults:
  - /experiment/damage/common
  - /experiment/gpu/damage/common
  - override /method: realtime

method:
  blind: true
  most_chroma: 24.0
task:
  harm: 2.0
  false_edges: 0.4
loss:
  epsilon: 0.003
  flicker: 0.1
  detail: 0.002
data:
  sampler:
    long_sequence_every: null
