_target_: vsr.methods.sparse.UnrolledCoding
about:
  family: sparse
  summary: Sparse coding of three frames in a few learned iterations
  trained: true
degradation: bicubic
flow: dis
patch: 4  # input pixels
stride: 1
features: 40
atoms: 128
iterations: 3
neighbours: 1  # 0 is the single-frame method
back_projection: 3
