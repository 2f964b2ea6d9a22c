scale: 4
degradation: bicubic
crop: 0
methods: [bicubic, srcnn, vsrnet, spmc, jubw]
published:
  - source: Makansi, Ilg and Brox 2017, Tables 2 and 3
    setting: Vid4 at x4, with FlowNet2-SD flow.
    psnr: {srcnn: 24.63, vsrnet: 25.12, spmc: 25.68, jubw: 25.85}
