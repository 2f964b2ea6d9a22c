_target_: vsr.methods.fusion.UnrolledLfbf
about:
  family: fusion
  summary: Ten iterations of lfbf with learned steps, weights and proximal map
  trained: true
degradation: mixed
noise_std: null
iterations: 10
channels: 32
layers: 3
