# For deep, wide networks on a CPU: three short rotations in place of a long one.
defaults:
  - soap

split_taps: true
refresh: 10
