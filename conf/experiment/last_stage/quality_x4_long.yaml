# @package _global_
# Six hours on two cores, from the weights of quality_x4_bicubic.
defaults:
  - /experiment/quality_x4_long
  - override /callbacks: [ema, periodic]

init_weights: checkpoints/quality_x4_bicubic.safetensors
steps: 26000
seed: 12
method:  # stated here, or the run would take the smaller shape of its start
  blocks: 5
  refiner_blocks: 5
  lookahead: 2
optimizer:
  lr: 0.0007
schedule:
  decay_share: 0.8
callbacks:
  ema:
    decay: 0.998
data:
  scenes:
    clip_share: 0.33
trainer:
  val_check_interval: 500
