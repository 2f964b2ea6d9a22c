_target_: vsr.methods.sparse.GroupCoding
about:
  family: sparse
  summary: Codes the background of a group of frames once, then its foreground (Ebadi)
  trained: true
degradation: bicubic
group: 8  # frames, up to 64
motion: affine  # or projective
foreground_penalty: 0.005
alternations: 2
patch: 3  # input pixels
stride: 2
features: 30
atoms: 512
penalty: 0.03
iterations: 16
back_projection: 5
examples: 60000
rounds: 20
