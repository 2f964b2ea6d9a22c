_target_: vsr.flow.ClgTv
fidelity: 0.2  # for pictures on the 0..255 scale
coupling: 0.15
iterations: 10
levels: 6
finest_scale: 0
warps: 3
