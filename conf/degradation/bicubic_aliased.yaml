# Bicubic reduction with four taps at any scale.
_target_: vsr.data.degradations.resized
kernel: bicubic
antialias: false
variance: 0.0  # of added noise, on the 0..255 scale
