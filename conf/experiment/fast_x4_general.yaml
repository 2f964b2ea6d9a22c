# @package _global_
# Makes checkpoints/fast_x4_general.safetensors.
defaults:
  - restoration

scale: 4
minutes: null
steps: 17000
init_weights: checkpoints/fast_x2_general.safetensors
method:
  flow: dis_half
schedule:
  decay_share: 0.9
optimizer:
  lr: 0.0014
loss:
  flicker: 0.5  # or it flickers as much as Lanczos on coarse input
data:
  scenes:
    soft_share: 0.15
  sampler:
    crop: 32
    shot_side: 88
    shot_frames: 12
    pool_size: 300
    reuse: 50
