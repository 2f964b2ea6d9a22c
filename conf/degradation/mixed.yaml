# Footage of unknown origin: each clip draws its own kernel, noise and codec.
_target_: vsr.data.degradations.Mixed
noisy_share: 0.15
sharp: false  # leave out the kernels that blur
most_noise: 6.0  # standard deviation, on the 0..255 scale
coded_share: 0.8
hevc_share: 0.25
crf: [10, 22, 48]  # least, likeliest, most
qp: null  # the same form; replaces crf with a fixed quantiser
crf_share: 0.5  # with qp: of the clips that get the CRF that comes to that quantiser
