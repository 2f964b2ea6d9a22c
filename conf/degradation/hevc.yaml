# Reduction, then x265. Give crf or qp; with neither it is CRF 23.
_target_: vsr.data.degradations.compressed
codec: hevc
kernel: bicubic
crf: null
qp: null
preset: medium
