_target_: vsr.methods.quality.quality
about:
  family: recurrent
  summary: Runs its cell both ways and refines the result; the default on a GPU
  suits:
    footage: Clips that deserve the most detail
    machine: A GPU, where it is the default; on a CPU several times as slow as fast
  trained: true
  gpu_flow: {dis: lucas_kanade, dis_half: lucas_kanade, dis_quick: lucas_kanade_half}
flow: dis
channels: 48
blocks: 4
hidden: 15
registrations: 1
refiner_channels: 64
refiner_blocks: 3
chunk: 12
lookahead: 4
restores: false
coarse_channels: 64
coarse_blocks: 0
refiner_coarse_channels: 96
refiner_coarse_blocks: 0
oversampling: 1
blind: false
most_detail: null
yuv: false
