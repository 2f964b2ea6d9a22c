_target_: vsr.methods.sparse.AnchoredRegression
about:
  family: sparse
  summary: One linear regression for each kind of patch (Timofte's A+)
  trained: true
degradation: bicubic
patch: 3  # input pixels
stride: 1
features: 36
anchors: 1024
neighbourhood: 2048
ridge: 0.03
components: 40
back_projection: 0
examples: 2000000
