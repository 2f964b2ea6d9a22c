"""The 3x3 Laplacian with corners 1/6, edges 2/3 and centre -10/3 (MATLAB's, of shape 0.2).

Borders are replicated, which makes the operator its own transpose.
"""

from torch import Tensor
from torch.nn.functional import pad

_CORNER = 1 / 6


def laplacian(images: Tensor) -> Tensor:
    """Of `[B, C, H, W]`."""
    padded = pad(images, [1, 1, 1, 1], mode="replicate")
    middle = padded[..., 1:-1]
    across = (padded[..., :-2] + padded[..., 2:]).sub_(middle, alpha=2)
    blended = middle.add(across, alpha=_CORNER)
    down = (blended[..., :-2, :] + blended[..., 2:, :]).sub_(blended[..., 1:-1, :], alpha=2)
    return down.add_(across[..., 1:-1, :])


def laplacian_response(vertical: Tensor, horizontal: Tensor) -> Tensor:
    """The gain on the grid of these two lists of frequencies, in radians per pixel."""
    down, across = -4 * (vertical[:, None] / 2).sin() ** 2, -4 * (horizontal / 2).sin() ** 2
    return down + across + _CORNER * down * across
