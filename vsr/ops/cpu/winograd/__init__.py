"""3x3 convolution by Winograd's F(4x4, 3x3) (Lavin and Gray, 2016), with its gradients.

A 4x4 tile costs 36 multiplications for each pair of channels where the direct sum costs 144. torch
has no such path on x86. For bf16 pictures the factors are bf16 too; transforms and sums are fp32.
"""

#: The side of the square of outputs that is computed at once.
TILE = 4
