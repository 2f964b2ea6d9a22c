_target_: vsr.training.builders.fusion.fusion
about:
  ignores: [degradation, data.sampler, data.val_frames, data.val_side, data.val_whole_frames]
# Each example has one reduced copy for each of these, and one at full size. All are coded by x265.
degradations: [bicubic, bicubic_aliased]
qp: [1, 40]  # least and most, of the reduced copies
start_from: fast  # the method that enlarges each copy for the start
batch_size: 4
side: 96  # in pixels of the result
pool_size: 160  # examples in use at a time
reuse: 24  # batches that each example is in
half: true  # bf16 convolutions where the hardware has them
