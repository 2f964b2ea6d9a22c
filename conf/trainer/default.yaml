# Any other argument of Lightning's Trainer can be added, as in +trainer.accumulate_grad_batches=4.
_target_: lightning.Trainer
accelerator: auto
devices: 1
gradient_clip_val: 0.1
val_check_interval: 1000  # steps
log_every_n_steps: 20
