# @package _global_
defaults:
  - override /method: quality

data:
  sampler:
    batch_size: 2
    frames: ${method.chunk}  # so that the backward cell runs as far as it does in use
    shot_frames: 16
    reuse: 16
