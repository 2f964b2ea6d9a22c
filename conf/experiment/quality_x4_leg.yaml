# @package _global_
# One leg of the long schedule of `quality` at x4. Each leg starts from the one before, with a new
# seed, and ends with its rate at zero, so every leg gives weights that can be used.
defaults:
  - quality
  - override /degradation: bicubic

scale: 4
init_weights: ???
minutes: 85
method:
  blocks: 5
  refiner_blocks: 5
  lookahead: 2  # cheaper to train; run the result with --set lookahead=4
optimizer:
  lr: 0.0006
schedule:
  decay_share: 0.7
data:
  scenes:
    clip_share: 0.25
    procedural_share: 0.1
    pattern_share: 0.7
trainer:
  val_check_interval: 1000
