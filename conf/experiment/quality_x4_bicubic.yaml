# @package _global_
# Makes checkpoints/quality_x4_bicubic.safetensors. Start it from a run of quality_cell at x4.
defaults:
  - quality
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 19000
