# Keeps checkpoints/step_1000.ckpt, step_2000.ckpt and so on.
periodic:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint
  filename: step_{step}
  every_n_train_steps: 1000
  save_top_k: -1
  auto_insert_metric_name: false
  enable_version_counter: false
