_target_: vsr.methods.interpolation.Interpolation
about:
  family: interpolation
  summary: Cubic interpolation, as MATLAB's
degradation: bicubic
kernel: bicubic
