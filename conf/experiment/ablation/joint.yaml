# @package _global_
# The same, and the flow learns in the last quarter.
defaults:
  - /experiment/ablation/flownet
  - override /task: joint

task:
  unfreeze_at: 1500
