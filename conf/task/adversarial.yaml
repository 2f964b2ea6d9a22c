# upscaling, against a discriminator that learns along with the method.
defaults:
  - upscaling

discriminator:
  weight: 0.005  # of fooling it, beside the loss
  channels: 32
  rate: 1.0  # its learning rate, as a share of optimizer.lr
