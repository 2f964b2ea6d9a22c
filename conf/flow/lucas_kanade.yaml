_target_: vsr.flow.LucasKanade
sigma: 1.5  # of the window, in pixels
damping: 2.0
levels: 6
finest_scale: 0
warps: 1
reach: 6  # a pixel may adopt the flow found this far away; 0 is off
