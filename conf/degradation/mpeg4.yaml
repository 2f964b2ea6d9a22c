# Reduction, then MPEG-4 Part 2, as Xvid and DivX. qp is FFmpeg's -q:v, from 1 to 31.
_target_: vsr.data.degradations.compressed
codec: mpeg4
kernel: bicubic
qp: 8
