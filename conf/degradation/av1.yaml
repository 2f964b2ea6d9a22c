# Reduction, then AV1 by SVT-AV1. crf is up to 63; preset takes x264's names.
_target_: vsr.data.degradations.compressed
codec: av1
kernel: bicubic
crf: 40
preset: medium
