# @package _global_
# One leg of quality_x4_long. Each leg starts from the one before, with a new seed, and ends with
# its rate at zero, so every leg gives weights that can be used.
defaults:
  - quality_x4_long

init_weights: ???
minutes: 85
steps: null
optimizer:
  lr: 0.0006
