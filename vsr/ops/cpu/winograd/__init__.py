"""3x3 convolution by Winograd's method, with its gradients."""

#: The side of the square of outputs that is computed at once.
TILE = 4
