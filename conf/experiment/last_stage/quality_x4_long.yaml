# @package _global_
# The run that the header of checkpoints/quality_x4_bicubic.safetensors records, on one GPU.
defaults:
  - /experiment/gpu/quality_x4_long
  - override /callbacks: periodic

init_weights: checkpoints/quality_x4_bicubic-v1.safetensors
minutes: null
steps: 9179
seed: 12
method:  # stated here, or the run would take the smaller shape of its start
  refiner_blocks: 4
  refiner_coarse_channels: 64
  refiner_coarse_blocks: 4
  lookahead: 2
callbacks:
  periodic:
    every_n_train_steps: 2500
