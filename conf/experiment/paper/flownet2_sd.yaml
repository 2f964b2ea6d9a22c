# @package _global_
# The full-width FlowNet2-SD, trained on synthetic motion.
defaults:
  - override /task: flow
  - override /flow: flownet2_sd
  - override /degradation: bicubic
  - override /optimizer: adam

scale: 4
minutes: null
steps: 600000
run: runs/flownet2_sd_${now:%Y-%m-%d_%H-%M-%S}
checkpoint_minutes: 10
schedule:
  warmup_steps: 1000
flow:
  weights: random
  flow_scale: 1.0
data:
  scenes:
    full_range_share: 0.0
  sampler:
    batch_size: 8
    crop: 96
    workers: 4
optimizer:
  lr: 0.0001
trainer:
  gradient_clip_val: 5.0
  val_check_interval: 5000
