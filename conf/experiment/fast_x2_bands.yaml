# @package _global_
# Makes checkpoints/fast_x2_qp*.safetensors, with: --multirun +band=qp1-20,qp20-30,qp30-40
defaults:
  - fast

scale: 2
init_weights: general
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
