# @package _global_
# Table 1: VSR on 36x36 patches, without the loss at their edges.
defaults:
  - /experiment/paper/vsrnet_drulea

task:
  border: 2
data:
  sampler:
    batch_size: 240
    crop: 9
    pool_size: 1000
    reuse: 600
