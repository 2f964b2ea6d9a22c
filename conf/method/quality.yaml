_target_: vsr.methods.recurrent.BidirectionalRecurrent
about:
  family: recurrent
  summary: A wider recurrent model that also looks ahead
  trained: true
flow: dis
channels: 48
blocks: 3
hidden: 14
chunk: 8
lookahead: 3
