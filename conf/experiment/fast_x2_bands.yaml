# @package _global_
# Fine-tunes for a band of QP. With +band=qp20-30 or qp30-40 it makes that file in checkpoints/.
defaults:
  - fast

scale: 2
init_weights: general-v1
minutes: null
steps: 1200
schedule:
  decay_share: 0.9
optimizer:
  lr: 0.0002
data:
  sampler:
    shot_side: 96
    pool_size: 250
    reuse: 24

hydra:
  sweep:
    subdir: ${hydra:runtime.choices.band}
