# @package _global_
# Trains the layers for another scale on the frozen networks of init_weights.
defaults:
  - restoration

scale: 4
init_weights: ???
minutes: null
steps: 2000
task:
  only: [luma.network.decoder.resized, chroma.network.decoder.resized]
  false_detail: 0.0
optimizer:
  lr: 0.002
data:
  sampler:
    crop: 32
    shot_side: 72
    pool_size: 200
    long_sequence_every: null
