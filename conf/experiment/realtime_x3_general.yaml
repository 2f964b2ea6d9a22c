# @package _global_
# Weights like checkpoints/realtime_x3_general.safetensors.
defaults:
  - realtime

scale: 3
minutes: null
steps: 4000
seed: 1
init_weights: checkpoints/realtime_x2_general.safetensors
task:
  chroma: 0.25
  false_edges: 0.8
degradation:
  noisy_share: 0.12
optimizer:
  lr: 0.0015
schedule:
  decay_share: 0.95
data:
  scenes:
    soft_share: 0.1
  sampler:
    crop: 24
    shot_side: 48
    shot_frames: 5
    pool_size: 200
