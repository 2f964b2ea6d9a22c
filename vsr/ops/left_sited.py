"""Resizing of 4:2:0 chroma that lies on luma's even columns, as that of most video does.

To centre it first would cost 0.4 dB on a clean input, since a shift moves aliases the wrong way.
"""

import torch
from torch import Tensor

from vsr.ops.degradation import Degradation
from vsr.ops.resampling.convolved import enlarge_by_convolution, reduce_by_convolution
from vsr.ops.resampling.kernels import BICUBIC, Kernel, named_kernel, stretched
from vsr.ops.resize import resize

#: How far right of its block's centre a sample lies, in pixels of luma.
SITING = -0.5


def enlarge(chroma: Tensor, scale: int, kernel: Kernel = BICUBIC) -> Tensor:
    """`[..., h, w]` as the chroma of a picture that is `scale` times as large."""
    if scale == 1:
        return chroma
    shift = 0.0, SITING / 2 * (1 / scale - 1)
    if torch.compiler.is_compiling():
        return enlarge_by_convolution(chroma, scale, kernel, shift)
    return resize(chroma, (scale * chroma.shape[-2], scale * chroma.shape[-1]), kernel, shift=shift)


def reduce(chroma: Tensor, scale: int, kernel: str = "bicubic") -> Tensor:
    """The other way."""
    return chroma if scale == 1 else _reduced(chroma, scale, kernel, SITING / 2 * (scale - 1))


def subsample(plane: Tensor) -> Tensor:
    """A plane of luma's size, at the places of chroma's samples."""
    return _reduced(plane, 2, "bicubic", SITING)


def shifted(planes: Tensor, shift: float) -> Tensor:
    """Sampled `shift` of their own samples further right."""
    return _reduced(planes, 1, "lanczos", shift) if shift else planes


def _reduced(planes: Tensor, scale: int, name: str, shift: float) -> Tensor:
    kernel = named_kernel(name)
    if torch.compiler.is_compiling():
        down, across = (Degradation(scale, stretched(kernel, scale), x).taps() for x in (0, shift))
        return reduce_by_convolution(planes, scale, down, across)
    size = planes.shape[-2] // scale, planes.shape[-1] // scale
    return resize(planes, size, kernel, shift=(0.0, shift))
