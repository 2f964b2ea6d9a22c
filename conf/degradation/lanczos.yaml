# Antialiased Lanczos reduction.
_target_: vsr.data.degradations.resized
kernel: lanczos
antialias: true
variance: 0.0  # of added noise, on the 0..255 scale
