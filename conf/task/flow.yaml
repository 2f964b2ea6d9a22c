# FlowNet2-SD on synthetic motion.
_target_: vsr.training.builders.flow.flow
about:
  ignores: [method, loss, data.val_whole_frames]
speed: 6.0  # the fastest typical motion, in pixels
enlarged_share: 0.7  # of the pairs that are degraded and enlarged again, as jubw's flow sees them
half: true  # bf16 convolutions where the hardware has them
