_target_: vsr.methods.online.Ltsr
about:
  family: online
  summary: Least mean squares that keeps the previous frame's detail
flow: dis
degradation: mixed
noise_std: null
# A null setting follows the degradation; docs/methods/online.md gives the rules.
spatial_weight: null
temporal_weight: null
step_size: null
iterations: null
