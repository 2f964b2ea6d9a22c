# @package _global_
# Makes checkpoints/sharpener_x2_general.safetensors.
defaults:
  - override /task: sharpener
  - override /degradation: real
  - override /loss: crisp
  - override /optimizer: soap_taps

scale: 2
minutes: null
steps: 3000
run: runs/sharpener_${now:%Y-%m-%d_%H-%M-%S}
optimizer:
  lr: 0.002
  weight_decay: 0.05
data:
  val_frames: 4
  scenes:
    clip_share: 0.35
    procedural_share: 0.08
    still_share: 0.25
    soft_share: 0.25
    drawn_share: 0.7
    sensor_noise: 1.0
  sampler:
    batch_size: 5
    frames: 2
    crop: 48
    shot_side: 96
    shot_frames: 6
    pool_size: 80
    reuse: 40
