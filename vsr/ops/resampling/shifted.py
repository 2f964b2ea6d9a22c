"""Resampling by whole factors as weighted sums of shifted pictures, for a compiler to fuse."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor


def resampled(
    images: Tensor, stride: int, offset: int, down: NDArray[np.float32], across: NDArray[np.float32]
) -> Tensor:
    """The taps are `[phases, taps]`, and the first lies at `offset`. Borders are replicated."""
    for axis, phases in ((-2, down), (-1, across)):
        length = images.shape[axis]
        places = torch.arange(offset, length + offset, stride, device=images.device)
        shifts = [
            images.index_select(axis, (places + tap).clamp(0, length - 1))
            for tap in range(phases.shape[1])
        ]
        sums = [_weighted(shifts, taps.tolist()) for taps in phases]
        images = sums[0] if len(sums) == 1 else torch.stack(sums, axis).flatten(axis - 1, axis)
    return images


def _weighted(shifts: list[Tensor], taps: list[float]) -> Tensor:
    first, *others = (each * tap for each, tap in zip(shifts, taps, strict=True) if tap)
    return sum(others, first)
