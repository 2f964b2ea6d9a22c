_target_: vsr.methods.interpolation.Interpolation
about:
  family: interpolation
  summary: Lanczos interpolation with three lobes
degradation: bicubic
kernel: lanczos
