choices:
  experiment: fast
  trainer: default
  logger: tensorboard
  callbacks: null
  optimizer: soap
  loss: rms
  data: folder
  degradation: mixed
  flow: null
  method: fast
  task: upscaling
scale: 2
seed: 0
minutes: 30
steps: 12
schedule:
  warmup_steps: 2
  decay_share: 0.6
init_weights: null
init_least_fit: 0.5
run: runs/fast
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
  _target_: vsr.api.builders.tasks.upscaling
  border: 0
  half: false
  graph: false
  false_edges: 0.0
  frozen: []
method:
  _target_: vsr.methods.recurrent.Recurrent
  about:
    family: recurrent
    summary: Carries its estimate from frame to frame; the default on a CPU
    suits:
      footage: Most video, and above all blocky or noisy clips. Start here
      machine: Any; the default on a CPU
    trained: true
    gpu_flow:
      dis: lucas_kanade
      dis_half: lucas_kanade
      dis_quick: lucas_kanade
  flow: dis_half
  channels: 4
  blocks: 1
  hidden: 2
  registrations: 2
  phases: false
  restores: false
  coarse_channels: 64
  coarse_blocks: 0
  oversampling: 1
degradation:
  _target_: vsr.data.degradations.Mixed
  noisy_share: 0.15
  most_noise: 6.0
  coded_share: 0.8
  hevc_share: 0.25
  crf:
  - 10
  - 22
  - 48
  qp: null
  crf_share: 0.5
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
    still_share: 0.2
    soft_share: 0.25
    halved_share: 0.0
    colour: false
    drawn_share: 0.0
    pattern_share: 0.0
    flash_share: 0.0
    full_range_share: 0.1
    sensor_noise: 3.0
  sampler:
    _target_: vsr.data.batches.sampling.Sampler
    batch_size: 1
    frames: 3
    crop: 16
    shot_side: 24
    shot_frames: 4
    pool_size: 2
    reuse: 40
    carry: true
    long_sequence_every: 6
    picture_every: null
    workers: null
    bank: 2
    endurance: 6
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
  weight_decay: 0.005
  refresh: 25
  split_taps: false
trainer:
  _target_: lightning.Trainer
  accelerator: cpu
  devices: 1
  gradient_clip_val: 0.1
  val_check_interval: 1000
  log_every_n_steps: 20
