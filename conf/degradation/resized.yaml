# Two generations with a resize between them, so the first one's blocks are off the grid.
_target_: vsr.data.degradations.rescaled
factor: 1.5  # the first generation's size over the second's
first: mpeg4
qp: 8
crf: 20
