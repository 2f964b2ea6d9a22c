# @package _global_
# `fast` for damaged footage, in the shape of its general weights.
defaults:
  - damage/common

method:
  yuv: true
  flow: dis_quick
  restores: true
  channels: 32
  blocks: 1
  hidden: 8
  registrations: 1
  coarse_channels: 48
  coarse_blocks: 2
  blind: true
  most_detail: 2.0
task:
  false_detail: 0.12
