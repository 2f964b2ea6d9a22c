_target_: vsr.methods.feedforward.VsrNet
about:
  family: feed-forward
  summary: SRCNN on enlarged and warped neighbours (Kappeler et al.)
  trained: true
flow: dis_half
flow_on_enlarged: true
frames: 3  # any odd number
width: 1.0  # times the paper's channels
centre_only: false  # copies of the centre frame in place of its neighbours
relative: true  # neighbours as differences from the centre frame; the paper does not
residual: true  # add the output to the enlarged frame; the paper does not
rgb: false  # three channels in place of luma
