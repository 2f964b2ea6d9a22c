# @package _global_
# `quality` for clean input at x2, fine-tuned from the weights at x4.
defaults:
  - quality_x4_long

scale: 2
init_weights: checkpoints/quality_x4_bicubic.safetensors
steps: 2000
method:
  oversampling: 2
  lookahead: 2
optimizer:
  lr: 0.0002
schedule:
  warmup_steps: 30
  decay_share: 0.8
data:
  scenes:
    halved_share: 0.6
  sampler:
    picture_every: 6
