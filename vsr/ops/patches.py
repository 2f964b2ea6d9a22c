"""Overlapping square patches: cutting a picture into them, and averaging them back into one."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

_VALUES_AT_ONCE = {"cpu": 2_500_000}
_VALUES_AT_ONCE_ELSEWHERE = 25_000_000


def extract_patches(images: Tensor, size: int, stride: int) -> Tensor:
    """The patches of `[B, C, H, W]` that fit, from the top left corner on, as `[N, C, size^2]`."""
    windows = images.unfold(2, size, stride).unfold(3, size, stride)
    return windows.permute(0, 2, 3, 1, 4, 5).reshape(-1, images.shape[1], size * size)


def map_patches(
    transform: Callable[[Tensor], Tensor],
    images: Tensor,
    size: int,
    stride: int,
    *,
    at_once: int | None = None,
) -> Tensor:
    """Transform every patch of `[B, C, H, W]`, and average the results into `[B, 1, H, W]`.

    `transform` turns `[N, C, size^2]` into `[N, size^2]`. It gets whole rows of patches, about
    `at_once` patches at a time, so its memory does not grow with the picture. The last row and
    column of patches see a replicated border.
    """
    if not 1 <= stride <= size:
        raise ValueError(f"the stride must be from 1 to the patch size {size}, got {stride}")
    batch, channels, height, width = images.shape
    rows, columns = (-(-max(side - size, 0) // stride) + 1 for side in (height, width))
    full_height, full_width = ((count - 1) * stride + size for count in (rows, columns))
    margins = [0, full_width - width, 0, full_height - height]
    padded = functional.pad(images, margins, mode="replicate")
    values = _VALUES_AT_ONCE.get(images.device.type, _VALUES_AT_ONCE_ELSEWHERE)
    at_once = at_once or values // (channels * size**2)
    band_rows = max(at_once // (batch * columns), 1)

    total = images.new_zeros(batch, 1, full_height, full_width)
    for row in range(0, rows, band_rows):
        band = slice(row * stride, (min(row + band_rows, rows) - 1) * stride + size)
        results = transform(extract_patches(padded[:, :, band], size, stride))
        stacked = results.unflatten(0, (batch, -1)).mT
        shape = (band.stop - band.start, full_width)
        total[:, :, band] += functional.fold(stacked, shape, size, stride=stride)
    down, across = (_coverage(count, size, stride, images) for count in (rows, columns))
    return (total / (down[:, None] * across))[..., :height, :width]


def _coverage(count: int, size: int, stride: int, like: Tensor) -> Tensor:
    """How many of `count` patches along one axis hold each pixel."""
    pixels = torch.arange((count - 1) * stride + size, device=like.device)
    first = ((pixels - size) // stride + 1).clamp_min(0)
    last = (pixels // stride).clamp_max(count - 1)
    return (last - first + 1).to(like.dtype)
