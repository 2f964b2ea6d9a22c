"""Finite differences and their adjoint, for total variation and smoothness penalties."""

import torch
from torch import Tensor
from torch.nn.functional import pad

#: A bound on the largest singular value of `gradient`, which large pictures approach.
GRADIENT_NORM = 8**0.5


def gradient(images: Tensor) -> Tensor:
    """Forward differences of `[..., H, W]`, as `[..., 2, H, W]`: `(dx, dy)`.

    Borders are replicated, so `dx` is zero in the last column and `dy` in the last row.
    """
    return torch.stack(
        [pad(images.diff(dim=-1), [0, 1]), pad(images.diff(dim=-2), [0, 0, 0, 1])], -3
    )


def gradient_adjoint(differences: Tensor) -> Tensor:
    """The exact transpose of `gradient`, which is minus the divergence."""
    dx, dy = differences[..., 0, :, :-1], differences[..., 1, :-1, :]
    return -(pad(dx, [1, 1]).diff(dim=-1) + pad(dy, [0, 0, 1, 1]).diff(dim=-2))


def total_variation(images: Tensor) -> Tensor:
    """The summed length of the gradient, for each picture of `[..., H, W]`."""
    return torch.linalg.vector_norm(gradient(images), dim=-3).sum((-2, -1))
