# @package _global_
# What the recipes for a GPU share: larger batches of larger crops. Not a recipe by itself.
minutes: 240
steps: null
checkpoint_minutes: 5
schedule:
  warmup_steps: 200
data:
  sampler:
    batch_size: 32
    crop: 64
    shot_side: 128
    pool_size: 600
    reuse: 64
trainer:
  val_check_interval: 5000
