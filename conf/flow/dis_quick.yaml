# dis_half in a third of the time, for a method that refines the flow itself.
_target_: vsr.flow.DisFlow
finest_scale: 1
patch: 8
stride: 5
descent_steps: 8
refinements: 0
