scale: 2
degradation: box_noise
crop: 8
methods: [bicubic, ltsr, mtsr, wmtsr]
settings:  # Table I, and Section VII for the flow
  ltsr:
    <<: &flow {flow: horn_schunck, flow.smoothness: 1000.0, flow.levels: 4}
    step_size: 3.4
    spatial_weight: 0.0001
    temporal_weight: 0.017
    iterations: 2
  mtsr:
    <<: *flow
    spatial_weight: 0.005
    temporal_weight: 0.015
  wmtsr:
    <<: *flow
    temporal_weight: 0.015
    threshold: 10.0
    by_level: false
published:
  - source: Borsoi 2019, Table II
    setting: Ten stock videos at x2, with a 3x3 box blur and noise of variance 10.
    psnr: {bicubic: 27.67, ltsr: 30.73, mtsr: 31.22, wmtsr: 31.51, CNN: 31.46, Bayesian: 29.59}
