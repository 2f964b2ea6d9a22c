_target_: vsr.methods.sparse.Bilevel
about:
  family: sparse
  summary: Multiple dictionaries, single frame (Dai)
  trained: true
degradation: bicubic
patch: null  # output pixels; null is 2 x scale + 1
stride: 1  # input pixels
atoms: 512
clusters: 8
penalty: 0.2
iterations: 5
back_projection: 3
