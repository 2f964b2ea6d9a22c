# Reduction, then Motion JPEG, as on old cameras. qp is FFmpeg's -q:v, from 1 to 31.
_target_: vsr.data.degradations.compressed
codec: mjpeg
kernel: bicubic
qp: 6
