# @package _global_
defaults:
  - override /method: admm_unrolled
  - override /degradation: box_noise

data:
  sampler:
    _target_: vsr.data.unflipped.UnflippedSampler
    batch_size: 6
    frames: 2
