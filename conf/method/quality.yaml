_target_: vsr.methods.recurrent.BidirectionalRecurrent
about:
  family: recurrent
  summary: A wider recurrent model that also looks ahead
  trained: true
  gpu_flow: {dis: lucas_kanade, dis_half: lucas_kanade}
flow: dis
channels: 64
blocks: 5
backward_channels: 32
backward_blocks: 3
hidden: 14
registrations: 1
chunk: 8
lookahead: 4
