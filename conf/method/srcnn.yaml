_target_: vsr.methods.feedforward.Srcnn
about:
  family: feed-forward
  summary: Three convolutions on one enlarged frame (Dong et al.)
  trained: true
width: 1.0  # times the paper's channels
residual: true  # add the output to the enlarged frame; the paper does not
rgb: false  # three channels in place of luma
