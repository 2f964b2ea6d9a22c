scale: 2
degradation: bicubic
crop: 0
methods: [bicubic, scsr, vsrgop]
published:
  - source: Ebadi et al. 2017, Table 1
    setting: Three data sets, from 1080p to 4K.
    psnr:
      bicubic: 39.29
      scsr: 36.23
      vsrgop without back-projection: 37.41
      vsrgop: 39.95
      Kato et al.: 31.61
      Kato et al. with back-projection: 39.43
