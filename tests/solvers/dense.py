"""The online solvers' operators as dense matrices, for oracles that share no code with them."""

import numpy as np
from scipy import ndimage


def degradation_matrix(degradation, side):
    along = degradation.along(side).dense()
    return np.kron(along, along)


def laplacian_matrix(side):
    mask = np.array([[[1, 4, 1], [4, -20, 4], [1, 4, 1]]]) / 6
    impulses = np.eye(side * side).reshape(-1, side, side)
    return ndimage.convolve(impulses, mask, mode="nearest").reshape(side * side, -1).T
