_target_: vsr.methods.feedforward.Jubw
about:
  family: feed-forward
  summary: Joint upsampling and backward warping, and an encoder-decoder (Makansi et al.)
  trained: true
flow: dis_half
flow_on_enlarged: true
frames: 3  # any odd number
width: 1.0  # times the paper's channels
lstm: false  # Tao's ConvLSTM, in place of stacking the frames
distances: true  # the channels of Eq. 3
centre_only: false  # copies of the centre frame in place of its neighbours
relative: true  # neighbours as differences from the centre frame; the paper does not
