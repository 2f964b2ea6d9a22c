_target_: vsr.training.soap.Soap
lr: 0.0025
betas: [0.95, 0.99]
weight_decay: 0.005
refresh: 25
split_taps: false
