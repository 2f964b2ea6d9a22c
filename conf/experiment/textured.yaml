# @package _global_
# Fine-tunes general for texture, with LPIPS, a critic and a loss on flicker. It needs loss.weights.
defaults:
  - restoration
  - override /method: fast
  - override /task: adversarial
  - override /loss: lpips

scale: 2
init_weights: general
minutes: null
steps: 2500
task:
  false_edges: 0.0
  discriminator: {weight: 0.04, channels: 20, rate: 3.0}
loss:
  lpips: 0.3
  stages: 3
  flicker: 0.8
optimizer:
  lr: 0.001
data:
  sampler:
    batch_size: 5
    crop: 32
    pool_size: 300
