# @package _global_
# Makes checkpoints/quality_x2_tape.safetensors.
defaults:
  - quality_x2_general

steps: 540
init_weights: checkpoints/quality_x2_general.safetensors
optimizer:
  lr: 0.0007
degradation:
  tape_share: 0.9
  mild_share: 0.3
data:
  scenes:
    clip_share: 0.4
    procedural_share: 0.08
