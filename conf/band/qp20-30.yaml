# @package _global_
defaults:
  - override /degradation: mixed

degradation:
  coded_share: 1.0
  qp: [17, 23, 30]  # leans below the band: textured footage does best with milder weights
