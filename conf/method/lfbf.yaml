_target_: vsr.methods.fusion.Lfbf
about:
  family: fusion
  summary: Convex fusion of compressed copies, from their bitstreams (Purica et al.)
degradation: mixed
noise_std: null
iterations: 50
tolerance: 0.0001  # mean change of a pixel, in 8-bit levels
interval: 0.5  # in quantiser steps, to each side
zero_weight: 0.2
skipped_weight: 0.2
start_weight: 0.2
resampling_weight: 0.0
variation: 0.95
