"""Joint upsampling and backward warping (Makansi et al., 2017), in plain torch."""

from typing import NamedTuple

import torch
from torch import Tensor

from vsr.ops.grid import displaced_centres


class NearestSamples(NamedTuple):
    """For each high-resolution pixel, the low-resolution pixel nearest to where it came from."""

    values: Tensor  # [B, C, H, W]
    distances: Tensor  # [B, 2, H, W]: from the source position to that pixel, in its pixels
    inside: Tensor  # [B, 1, H, W]: False where there is no such pixel, and the others are 0


def jubw(images: Tensor, flow: Tensor, scale: int) -> NearestSamples:
    """Enlarge and warp `[B, C, h, w]` in one step that interpolates nothing.

    `flow` is `[B, 2, scale * h, scale * w]`, from the target frame to `images`:

        source   = (p + flow(p) + 0.5) / scale - 0.5      (Eq. 1)
        value    = images(round(source))                  (Eq. 2)
        distance = round(source) - source                 (Eq. 3)

    Halves round up. The values are piecewise constant in the flow, so its gradient comes through
    the distances alone.
    """
    batch, channels, height, width = images.shape
    if flow.shape != (expected := (batch, 2, height * scale, width * scale)):
        raise ValueError(f"expected a flow of {list(expected)}, got {tuple(flow.shape)}")
    # These are Eq. 1 plus a half, so that rounding down finds the nearest pixel.
    x, y = (axis[:, None] / scale for axis in displaced_centres(flow))
    column, row = x.detach().floor(), y.detach().floor()
    inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
    index = (row.int() * width + column.int()).mul_(inside).long()
    values = images.flatten(2).gather(2, index.flatten(2).expand(-1, channels, -1))
    distances = (torch.cat([column - x, row - y], 1) + 0.5).to(flow.dtype)
    return NearestSamples(
        values.unflatten(2, expected[2:]) * inside, torch.where(inside, distances, 0), inside
    )
