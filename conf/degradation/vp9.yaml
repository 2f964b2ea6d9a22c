# Reduction, then VP9 by libvpx. crf is up to 63; preset takes x264's names.
_target_: vsr.data.degradations.compressed
codec: vp9
kernel: bicubic
crf: 40
preset: medium
