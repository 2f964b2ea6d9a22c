# @package _global_
# The steps of last_stage/quality_x4_long that are still to run, from its averaged weights.
defaults:
  - /experiment/last_stage/quality_x4_long

init_weights: checkpoints/unfinished/quality_x4_long.safetensors
steps: 22000
seed: 13  # the same seed would repeat the batches that those weights have seen
schedule:
  decay_share: 0.945  # the rate falls over the same steps as in one run
