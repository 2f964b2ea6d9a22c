# Keeps the checkpoint with the best validation score as checkpoints/best.ckpt.
best:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint
  filename: best
  monitor: val/psnr
  mode: max
  enable_version_counter: false
