tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  name: ""
  version: tensorboard
  default_hp_metric: false
