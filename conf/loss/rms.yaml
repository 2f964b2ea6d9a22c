_target_: vsr.training.losses.RootMeanSquare
epsilon: 0.002
