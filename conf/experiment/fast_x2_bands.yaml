# @package _global_
# Makes checkpoints/fast_x2_qp*.safetensors, with: --multirun +band=qp1-20,qp20-30,qp30-40
defaults:
  - fast

scale: 2
init_weights: general
minutes: null
steps: 400
schedule:
  decay_share: 0.9
optimizer:
  lr: 0.0002
data:
  sampler:
    bank: 150
    reuse: 20

hydra:
  sweep:
    subdir: ${hydra:runtime.choices.band}
