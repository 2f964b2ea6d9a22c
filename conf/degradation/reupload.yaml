# Reduction, a coarse encode, then H.264, whose quantiser says nothing of the first one's damage.
_target_: vsr.data.degradations.reuploaded
first: mpeg4
qp: 10  # of the first encode
crf: 16  # of the second
