# @package _global_
# Makes checkpoints/fast_x2_qp1-20.safetensors.
defaults:
  - fast_x2_bands

steps: 1000
degradation:  # as conf/band/qp1-20.yaml
  coded_share: 1.0
  qp: [1, 15, 20]
optimizer:
  lr: 0.0003
data:
  sampler:
    pool_size: 150
    reuse: 40
