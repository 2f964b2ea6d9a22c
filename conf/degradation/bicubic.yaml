# Antialiased bicubic reduction, as MATLAB's imresize.
_target_: vsr.data.degradations.resized
kernel: bicubic
antialias: true
variance: 0.0  # of added noise, on the 0..255 scale
