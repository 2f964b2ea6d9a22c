# @package _global_
# No neighbours.
defaults:
  - /experiment/ablation/jubw

method:
  centre_only: true
