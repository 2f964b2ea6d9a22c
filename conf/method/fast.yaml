_target_: vsr.methods.fast.fast
about:
  family: recurrent
  summary: Carries its estimate from frame to frame; the default on a CPU
  suits:
    footage: Most video, and above all blocky or noisy clips. Start here
    machine: Any; the default on a CPU
  trained: true
  gpu_flow: {dis: lucas_kanade, dis_half: lucas_kanade, dis_quick: lucas_kanade_half}
flow: dis_half
channels: 32
blocks: 3
hidden: 14
registrations: 2
phases: false
restores: false
coarse_channels: 64
coarse_blocks: 0
oversampling: 1
blind: false
most_detail: null
yuv: false
