_target_: vsr.methods.online.Wmtsr
about:
  family: online
  summary: Borsoi's multirate filter with wavelet thresholding
flow: dis
degradation: mixed
noise_std: null
# A null setting follows the degradation; docs/methods/online.md gives the rules.
temporal_weight: null
threshold: null  # on the 0..255 scale
by_level: true  # false: the paper's one threshold for all levels
p: 0  # 0: hard threshold; 1: soft
wavelet: db5
levels: 4
iterations: 1
data_weight: 1.0  # lambda_1 from the second iteration on
radius: null  # of the inverse filter, in input pixels
