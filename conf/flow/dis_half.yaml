# DIS that stops at half size. On enlarged frames it is both faster and more accurate than dis.
_target_: vsr.flow.DisFlow
finest_scale: 1
patch: 8
stride: 4
descent_steps: 12
refinements: 5
