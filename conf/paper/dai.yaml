scale: 2
degradation: bicubic
crop: 0
methods: [bicubic, bilevel, mdsf, sdmf, mdmf, mdmf_vt]
published:
  - source: Dai et al. 2015, Table 1
    setting: Six scenes of a 4K video at x2, averaged here over the scenes.
    psnr:
      bicubic: 42.99
      bilevel: 44.68
      mdsf: 45.21
      sdmf: 45.31
      mdmf: 46.13
      mdmf_vt: 46.66
      Enhancer: 44.89
      Bayesian (Liu and Sun): 44.65
