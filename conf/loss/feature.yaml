# The absolute error, and that of an ImageNet classifier's features.
_target_: vsr.training.features.FeatureLoss
network: vgg19  # any of torchvision's classifiers
weights: ???  # its .pth or .safetensors file, or download
# The last convolution before each pooling, ahead of its ReLU.
layers: [features.2, features.7, features.16, features.25, features.34]
layer_weights: [0.1, 0.1, 1.0, 1.0, 1.0]
pixels: 1.0  # the weight of the absolute error
features: 1.0  # the weight of the features' error
flicker: 0.0  # the weight of the error in frame differences
