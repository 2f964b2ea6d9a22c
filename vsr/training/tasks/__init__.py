"""The Lightning modules that `conf/task` chooses among. `vsr.training.task` is their base."""
