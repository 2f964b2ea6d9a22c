_target_: vsr.methods.online.Admm
about:
  family: online
  summary: Borsoi's edge-preserving cost, minimised to convergence
flow: dis
degradation: mixed
noise_std: null
prior: tv  # or wavelet
wavelet: haar
levels: 1
# A null setting follows the degradation; docs/methods/online.md gives the rules.
spatial_weight: null
temporal_weight: null
penalty: null
iterations: 100  # at most
tolerance: 0.02  # on the 0..255 scale
radius: null  # of the inverse filter, in input pixels
