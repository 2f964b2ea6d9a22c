_target_: vsr.methods.online.UnrolledAdmm
about:
  family: online
  summary: Three ADMM iterations with learned penalties and proximal maps
  trained: true
flow: dis
degradation: mixed
noise_std: null
iterations: 3
channels: 32
blocks: 2
