choices:
  experiment: realtime
  trainer: default
  logger: tensorboard
  callbacks: null
  optimizer: soap_taps
  loss: rms
  data: folder
  degradation: real
  flow: null
  method: realtime
  task: planar
scale: 2
seed: 0
minutes: 30
steps: 12
schedule:
  warmup_steps: 2
  decay_share: 0.9
init_weights: null
init_least_fit: 0.5
run: runs/realtime
checkpoint_minutes: 2
half_weights: false
callbacks: {}
logger:
  tensorboard:
    _target_: lightning.pytorch.loggers.TensorBoardLogger
    name: ''
    version: tensorboard
    default_hp_metric: false
task:
  _target_: vsr.api.builders.planar_task.planar
  about:
    ignores:
    - data.val_whole_frames
  half: false
  chroma: 0.5
  false_edges: 0.3
  teacher: null
method:
  _target_: vsr.methods.realtime.Realtime
  about:
    family: feed-forward
    summary: One small network on each frame's luma and chroma; the fastest that restores
    suits:
      footage: Long or large videos, and screen recordings; it gains less than fast
        on noise
      machine: Any, and above all a slow one
    trained: true
  channels: 4
  layers: 2
degradation:
  _target_: vsr.data.real_damage.RealDamage
  noisy_share: 0.15
  most_noise: 12.0
  sharpened_share: 0.05
  coded_share: 0.87
  recoded_share: 0.16
  piped_share: 0.12
data:
  root: null
  val_root: null
  input_root: null
  val_input_root: null
  val_shots: 1
  val_frames: 2
  val_side: 16
  val_whole_frames: 30
  scenes:
    _target_: vsr.data.synthetic.scenes.Scenes
    clip_share: 0
    procedural_share: 1
    still_share: 0.25
    soft_share: 0.15
    halved_share: 0.0
    colour: true
    drawn_share: 0.0
    pattern_share: 0.0
    flash_share: 0.0
    full_range_share: 0.1
    sensor_noise: 1.0
  sampler:
    _target_: vsr.data.batches.sampling.Sampler
    batch_size: 1
    frames: 1
    crop: 16
    shot_side: 24
    shot_frames: 4
    pool_size: 2
    reuse: 140
    carry: true
    long_sequence_every: 4
    picture_every: null
    workers: null
    bank: 2
    endurance: 4
loss:
  _target_: vsr.training.losses.RootMeanSquare
  epsilon: 0.002
  flicker: 0.0
optimizer:
  _target_: vsr.training.soap.Soap
  lr: 0.02
  betas:
  - 0.95
  - 0.99
  weight_decay: 0.03
  refresh: 20
  split_taps: true
trainer:
  _target_: lightning.Trainer
  accelerator: cpu
  devices: 1
  gradient_clip_val: 0.1
  val_check_interval: 2000
  log_every_n_steps: 20
