# lucas_kanade in a quarter of the work, for a method that refines the flow itself.
_target_: vsr.flow.LucasKanade
sigma: 1.5
damping: 2.0
levels: 6
finest_scale: 1
warps: 1
reach: 6
