scale: 2
degradation: box_noise
crop: 8
methods: [bicubic, ltsr, mtsr, wmtsr]
published:
  - source: Borsoi 2019, Table II
    setting: Ten stock videos at x2, with a 3x3 box blur and noise of variance 10.
    psnr: {bicubic: 27.67, ltsr: 30.73, mtsr: 31.22, wmtsr: 31.51, CNN: 31.46, Bayesian: 29.59}
