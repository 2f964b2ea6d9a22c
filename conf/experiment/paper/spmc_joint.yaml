# @package _global_
# Table 3: "joint", on 256x256 crops. Give a finished paper/spmc as flow.weights.
defaults:
  - /experiment/paper/spmc
  - override /task: joint

steps: 100000
init_weights: ${flow.weights}
flow:
  weights: ???
data:
  sampler:
    batch_size: 8
    crop: 64
    shot_side: 128
    pool_size: 400
    reuse: 40
optimizer:
  lr: 0.00005
