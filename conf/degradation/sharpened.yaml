# Reduction, then a camera's unsharp mask, with its halos.
_target_: vsr.data.degradations.sharpened
amount: 0.6
sigma: 1.0
