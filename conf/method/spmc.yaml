_target_: vsr.methods.feedforward.Spmc
about:
  family: feed-forward
  summary: Sub-pixel forward warping and an encoder-decoder (Tao et al.)
  trained: true
flow: dis
frames: 3  # any odd number
width: 1.0  # times the paper's channels
lstm: false  # Tao's ConvLSTM, in place of stacking the frames
centre_only: false  # copies of the centre frame in place of its neighbours
relative: true  # neighbours as differences from the centre frame; the paper does not
