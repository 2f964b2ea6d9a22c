_target_: vsr.flow.HornSchunck
smoothness: 150.0  # for pictures on the 0..255 scale
iterations: 20
levels: 6
finest_scale: 0
warps: 2
