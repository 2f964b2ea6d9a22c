# @package _global_
# JUBW without Eq. 3.
defaults:
  - /experiment/ablation/jubw

method:
  distances: false
