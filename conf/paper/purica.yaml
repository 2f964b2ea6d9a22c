scale: 2
degradation: mixed
crop: 8
methods: [bicubic, fast, lfbf, lfbf_unrolled]
copies:
  degradations: [bicubic, bicubic_aliased]
  qps: [1, 15, 25, 35]
  mode: intra
  frames: 24  # unless --frames is given
published:
  - source: Purica 2019, Table IV
    setting: >-
      Gains over the mean of the two bicubic enlargements, not PSNRs. Six CIF clips, coded by HM 15
      with intra and with predicted frames, starting from A+.
    psnr: {gain at QP 1: 5.2, gain at QP 15: 3.9, gain at QP 25: 2.4, gain at QP 35: 0.8}
