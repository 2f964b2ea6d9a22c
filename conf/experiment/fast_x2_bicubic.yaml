# @package _global_
# The recipe of checkpoints/fast_x2_bicubic.safetensors.
defaults:
  - fast_x4_bicubic

scale: 2
init_weights: checkpoints/fast_x4_bicubic.safetensors
steps: 5000
schedule:
  decay_share: 0.8
data:
  scenes:
    procedural_share: 0.08
    pattern_share: 0.6
