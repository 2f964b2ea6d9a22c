# Footage that was already soft: the truth itself is blurred, and then reduced without loss.
_target_: vsr.data.degradations.Soft
sigma: 1.2  # in pixels of the truth
