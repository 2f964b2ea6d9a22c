# Every GPU of each machine. data.sampler.batch_size is per process.
defaults:
  - default

strategy: ddp
devices: auto
num_nodes: 1
