_target_: vsr.methods.online.Rlms
about:
  family: online
  summary: Regularised least mean squares, a few gradient steps a frame
flow: dis
degradation: mixed
noise_std: null
# A null setting follows the degradation; docs/methods/online.md gives the rules.
spatial_weight: null
step_size: null
iterations: null
