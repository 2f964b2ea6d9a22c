_target_: vsr.methods.online.Mtsr
about:
  family: online
  summary: Borsoi's multirate filter, one convolution a frame
flow: dis
degradation: mixed
noise_std: null
# A null setting follows the degradation; docs/methods/online.md gives the rules.
spatial_weight: null
temporal_weight: null
radius: null  # of the inverse filter, in input pixels
