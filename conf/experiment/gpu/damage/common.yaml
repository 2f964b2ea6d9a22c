# @package _global_
# What the three sizes for damaged footage share on a GPU. Not a recipe by itself.
defaults:
  - /experiment/gpu/common

minutes: 25
checkpoint_minutes: 1
task:
  graph: true
optimizer:
  refresh: 80
data:
  sampler:
    frames: 4
    shot_side: 104
    shot_frames: 16
