_target_: vsr.flow.ClgTv
fidelity: 0.2  # for pictures on the 0..255 scale
coupling: 0.15
iterations: 10
levels: 6
finest_scale: 0
warps: 3
reach: 6  # a pixel may adopt the flow found this far away; 0 is off
