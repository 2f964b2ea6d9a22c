# @package _global_
# Makes checkpoints/fast_x2_tape.safetensors. On tape the cell for luma alone gains more.
defaults:
  - restoration

scale: 2
minutes: null
steps: 58000
method:
  yuv: false
  hidden: 11
  coarse_channels: 64
degradation:
  tape_share: 0.9
  mild_share: 0.3
data:
  scenes:
    clip_share: 0.4
    procedural_share: 0.08
