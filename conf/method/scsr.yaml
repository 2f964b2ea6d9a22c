_target_: vsr.methods.sparse.SparseCoding
about:
  family: sparse
  summary: Sparse coding on jointly learned dictionaries (Yang)
  trained: true
degradation: bicubic
patch: 3  # input pixels
stride: 2
features: 30
atoms: 512
penalty: 0.03
iterations: 16
back_projection: 5
examples: 60000
rounds: 20
