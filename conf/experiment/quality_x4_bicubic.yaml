# @package _global_
# Weights like checkpoints/quality_x4_bicubic-v1.safetensors in one run; see also last_stage/.
# Start it from a run of quality_cell at x4.
defaults:
  - quality
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 19000
