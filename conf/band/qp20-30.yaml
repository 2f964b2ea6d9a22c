# @package _global_
defaults:
  - override /degradation: mixed

degradation:
  coded_share: 1.0
  qp: [20, 24, 30]
