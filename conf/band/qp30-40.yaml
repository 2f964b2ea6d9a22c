# @package _global_
defaults:
  - override /degradation: mixed

degradation:
  coded_share: 1.0
  qp: [26, 31, 40]  # leans below the band: textured footage does best with milder weights
