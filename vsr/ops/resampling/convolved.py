"""Resampling by whole factors as convolutions.

Banded matrices are faster, but are built for one picture size. These serve exported and compiled
graphs, which must take any size.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from vsr.ops.resampling.banded import Border
from vsr.ops.resampling.kernels import Kernel

#: The first tap's offset, and the weights.
Taps = tuple[int, NDArray[np.float64]]


def enlarge_by_convolution(
    images: Tensor, scale: int, kernel: Kernel, shift: tuple[float, float] = (0.0, 0.0)
) -> Tensor:
    """Enlarge with one filter for each phase. `shift` moves the samples, as that of `resize`."""
    reach = math.ceil(kernel.radius + max(map(abs, shift)))
    phases = (np.arange(scale)[:, None] + 0.5) / scale - 0.5
    taps = [kernel.weight(np.arange(-reach, reach + 1) - phases - each) for each in shift]
    taps = [each / each.sum(1, keepdims=True) for each in taps]
    filters = np.einsum("pi,qj->pqij", *taps).reshape(scale**2, 1, 2 * reach + 1, -1)
    enlarged = functional.pixel_shuffle(_filtered(images, filters, (reach,) * 4, 1), scale)
    return enlarged.reshape(*images.shape[:-2], *enlarged.shape[-2:])


def reduce_by_convolution(
    images: Tensor, scale: int, down: Taps, across: Taps, border: Border = "replicate"
) -> Tensor:
    """`y[i] = sum_k weights[k] x[scale * i + offset + k]` along each axis."""
    margins = tuple(
        each for offset, taps in (across, down) for each in (-offset, offset + len(taps) - scale)
    )
    reduced = _filtered(images, np.outer(down[1], across[1])[None, None], margins, scale, border)
    return reduced.reshape(*images.shape[:-2], *reduced.shape[-2:])


def _filtered(
    images: Tensor,
    filters: NDArray[np.float64],
    margins: tuple[int, ...],
    stride: int,
    border: Border = "replicate",
) -> Tensor:
    planes = functional.pad(images.reshape(-1, 1, *images.shape[-2:]), margins, border)
    weights = torch.tensor(filters.tolist(), dtype=images.dtype, device=images.device)
    return functional.conv2d(planes, weights, stride=stride)
