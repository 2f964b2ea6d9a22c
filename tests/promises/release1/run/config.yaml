scale: 2
seed: 0
minutes: 30
steps: 20
schedule:
  warmup_steps: 2
  decay_share: 0.6
init_weights: null
run: run
checkpoint_minutes: 2
half_weights: false
task:
  _target_: vsr.api.tasks.upscaling
  border: 0
  half: false
  frozen: []
method:
  _target_: vsr.methods.recurrent.Recurrent
  about:
    family: recurrent
    summary: Carries its estimate from frame to frame; the default on a CPU
    trained: true
    gpu_flow:
      dis: lucas_kanade
      dis_half: lucas_kanade
  flow: dis_half
  channels: 4
  blocks: 1
  hidden: 2
  registrations: 2
  phases: false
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
  val_shots: 1
  val_frames: 2
  val_side: 16
  scenes:
    _target_: vsr.data.scenes.Scenes
    clip_share: 0.45
    procedural_share: 0.05
    still_share: 0.2
    soft_share: 0.25
  sampler:
    _target_: vsr.data.sampling.Sampler
    batch_size: 1
    frames: 3
    crop: 16
    shot_side: 24
    shot_frames: 4
    bank: 2
    reuse: 40
    carry: true
    endurance: 6
    picture_every: null
    workers: 0
loss:
  _target_: vsr.training.losses.RootMeanSquare
  epsilon: 0.002
  flicker: 0.0
optimizer:
  _target_: torch.optim.AdamW
  lr: 0.001
  betas:
  - 0.9
  - 0.99
  weight_decay: 0.0
trainer:
  _target_: lightning.Trainer
  accelerator: cpu
  devices: 1
  gradient_clip_val: 0.1
  val_check_interval: 1000
  log_every_n_steps: 20
