# Gaussian blur, sampled at pixel centres.
_target_: vsr.data.degradations.blurred
sigma: 1.6
variance: 0.0  # of added noise, on the 0..255 scale
