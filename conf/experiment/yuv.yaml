# @package _global_
# The medium size of the model for all three planes, taught by the model for luma.
defaults:
  - restoration
  - override /method: fast

scale: 2
method:
  yuv: true
  flow: dis_quick
  hidden: 8
task:
  teacher: general
  teacher_share: 0.9
  harm: 1.0
  parts: [{name: chroma, rate: 1.6}]
degradation:
  most_delay: 0.4  # a job takes the rest out first
schedule:
  decay_share: 0.9
optimizer:
  lr: 0.0005  # for going on from trained weights; 0.002 undoes them
  weight_decay: 0.02
data:
  sampler:
    batch_size: 5
    crop: 48
