scale: 2
degradation: mixed
crop: 8
# The first four are Table IV's Ref, A+, Vnet and Prop. Its Vnet has only the antialiased copy.
methods: [bicubic, aplus, "vsrnet=vsrnet:copy=1", lfbf, fast, lfbf_unrolled]
settings:
  lfbf: {start_from: aplus}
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
  - source: Purica 2019, Tables IV and V
    setting: >-
      The means over the same clips and modes. V+ is VSRnet fine-tuned on five of those six clips, on
      the antialiased copy (O1) and as the mean of both (avg).
    psnr:
      bicubic at QP 1: 27.9
      bicubic at QP 15: 27.8
      bicubic at QP 25: 27.5
      bicubic at QP 35: 25.8
      aplus at QP 1: 30.1
      aplus at QP 15: 29.9
      aplus at QP 25: 29.3
      aplus at QP 35: 26.6
      vsrnet at QP 1: 31.1
      vsrnet at QP 15: 30.8
      vsrnet at QP 25: 29.4
      vsrnet at QP 35: 26.0
      V+ O1 at QP 1: 30.9
      V+ O1 at QP 15: 30.7
      V+ O1 at QP 25: 29.5
      V+ O1 at QP 35: 26.1
      V+ avg at QP 1: 31.1
      V+ avg at QP 15: 30.9
      V+ avg at QP 25: 30.1
      V+ avg at QP 35: 27.0
      lfbf at QP 1: 33.1
      lfbf at QP 15: 31.7
      lfbf at QP 25: 29.9
      lfbf at QP 35: 26.6
