# Reduction, then MPEG-2, as on a DVD. qp is FFmpeg's -q:v, from 1 to 31.
_target_: vsr.data.degradations.compressed
codec: mpeg2
kernel: bicubic
qp: 4
