"""Between the RGB that a method can take and the planes that videos store, on any device."""

import numpy as np
import torch
from torch import Tensor

from vsr.media.colour import BT601, rgb_to_planes
from vsr.media.picture import Layout, Plane


def to_ycbcr(rgb: Tensor, matrix: int = BT601) -> Tensor:
    """`[..., 3, H, W]` in 0..1 as limited-range Y, Cb and Cr: 8-bit values divided by 255."""
    return _mixed(rgb, _affine(matrix)[:3])


def from_ycbcr(planes: Tensor, matrix: int = BT601) -> Tensor:
    """The inverse of `to_ycbcr`. Colours that RGB cannot hold are not clipped."""
    return _mixed(planes, np.linalg.inv(_affine(matrix))[:3])


def as_luma(frames: Tensor) -> Tensor:
    """Luma `[..., 1, H, W]` as it is, and RGB as its limited-range BT.601 Y."""
    return _mixed(frames, _affine(BT601)[:1]) if frames.shape[-3] == 3 else frames


def _affine(matrix: int) -> Plane:
    affine = rgb_to_planes(matrix, Layout())
    affine[:3, 3] /= 255
    return affine


def _mixed(planes: Tensor, rows: Plane) -> Tensor:
    # Sums, since a GPU may round a product of matrices to ten bits.
    first, second, third = planes.unbind(-3)
    return torch.stack([a * first + b * second + c * third + d for a, b, c, d in rows.tolist()], -3)
