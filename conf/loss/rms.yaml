_target_: vsr.training.losses.RootMeanSquare
epsilon: 0.002
flicker: 0.0  # the weight of the error in frame differences
