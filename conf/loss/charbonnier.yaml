_target_: vsr.training.losses.Charbonnier
epsilon: 0.01
