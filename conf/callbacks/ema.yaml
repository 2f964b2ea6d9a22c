# Validation, checkpoints and the weight file get a moving average of the weights.
ema:
  _target_: lightning.pytorch.callbacks.EMAWeightAveraging
  decay: 0.99  # it remembers about 1 / (1 - decay) steps
  use_buffers: false
