# The stage that restores chroma after any method.
_target_: vsr.training.builders.finishing.chroma
about:
  ignores: [method, flow, data.val_whole_frames]
half: true  # bf16 convolutions where the hardware has them
network:
  channels: 32
  blocks: 1
  coarse_channels: 48
  coarse_blocks: 2
