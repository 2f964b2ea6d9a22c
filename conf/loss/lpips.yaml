# decibels, and LPIPS on VGG-16.
_target_: vsr.training.features.LpipsLoss
weights: ???  # VGG-16's .pth or .safetensors file, or download
lpips: 0.1  # its weight
stages: 5  # how many of VGG's five are compared
epsilon: 0.004
flicker: 0.0
detail: 0.0
