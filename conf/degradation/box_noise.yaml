# Borsoi's: a box of side scale + 1 on every scale-th pixel from the first, and noise.
_target_: vsr.data.degradations.box_noise
variance: 10.0  # on the 0..255 scale
