# No blur and no noise: the picture is only sampled at the new pixel centres.
_target_: vsr.data.degradations.resized
kernel: bilinear
antialias: false
variance: 0.0  # of added noise, on the 0..255 scale
