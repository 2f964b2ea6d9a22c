# Reduction, then H.263, as on old phones. qp is FFmpeg's -q:v, from 1 to 31.
_target_: vsr.data.degradations.compressed
codec: h263
kernel: bicubic
qp: 8
