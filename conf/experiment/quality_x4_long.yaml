# @package _global_
# The long schedule of `quality` at x4, from nothing and in one run.
defaults:
  - quality
  - override /degradation: bicubic

scale: 4
minutes: null
steps: 65000
method:
  refiner_blocks: 4
  refiner_coarse_channels: 64
  refiner_coarse_blocks: 4
  lookahead: 2  # cheaper to train; run the result with --set lookahead=4
schedule:
  decay_share: 0.7
data:
  scenes:
    clip_share: 0.25
    procedural_share: 0.1
    pattern_share: 0.7
