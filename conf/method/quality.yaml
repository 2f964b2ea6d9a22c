_target_: vsr.methods.recurrent.BidirectionalRecurrent
about:
  family: recurrent
  summary: Runs fast both ways and refines the result; the default on a GPU
  trained: true
  gpu_flow: {dis: lucas_kanade, dis_half: lucas_kanade}
flow: dis
channels: 32
blocks: 3
hidden: 14
registrations: 1
refiner_channels: 64
refiner_blocks: 5
chunk: 8
lookahead: 4
