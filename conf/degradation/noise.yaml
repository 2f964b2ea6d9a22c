# Reduction, then a sensor's noise, in 8-bit levels. size is the blur that makes it coarse.
_target_: vsr.data.degradations.grainy
luma: 6.0
chroma: 6.0
size: 0.0
mpeg2: null  # a quantiser, for a DVD's encode after the noise
