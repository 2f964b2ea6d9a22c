_target_: vsr.flow.ZeroFlow
