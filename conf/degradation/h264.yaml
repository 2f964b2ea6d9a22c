# Reduction, then x264. Give crf or qp; with neither it is CRF 23.
_target_: vsr.data.degradations.compressed
codec: h264
kernel: bicubic
crf: null
qp: null
preset: medium
