_target_: vsr.methods.sparse.Bilevel
about:
  family: sparse
  summary: Multiple dictionaries, multiple frames (Dai)
  trained: true
degradation: bicubic
flow: dis
patch: null  # output pixels; null is 2 x scale + 1
stride: 1  # input pixels
atoms: 512
clusters: 8
penalty: 0.2
iterations: 5
neighbours: 1
coupling: 0.05
video_training: false
back_projection: 3
