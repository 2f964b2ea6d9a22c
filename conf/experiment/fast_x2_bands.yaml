# @package _global_
# Fine-tunes for a band of QP. With +band=qp1-20, qp20-30 or qp30-40 it makes that shipped file.
defaults:
  - restoration
  - override /degradation: mixed

scale: 2
init_weights: general
minutes: null
steps: 400
degradation:
  sharp: true
  noisy_share: 0.05
schedule:
  warmup_steps: 30
  decay_share: 0.9
optimizer:
  lr: 0.0002
data:
  sampler:
    pool_size: 200

hydra:
  sweep:
    subdir: ${hydra:runtime.choices.band}
