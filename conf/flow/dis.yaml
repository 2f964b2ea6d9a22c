_target_: vsr.flow.DisFlow
finest_scale: 0
patch: 8
stride: 4
descent_steps: 12
refinements: 5
