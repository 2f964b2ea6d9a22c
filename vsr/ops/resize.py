"""Resizing with pixel centres, antialiasing and replicated borders, as MATLAB's `imresize`."""

import torch
from torch import Tensor

from vsr.ops.resampling.banded import Sampling, resample
from vsr.ops.resampling.convolved import enlarge_by_convolution
from vsr.ops.resampling.kernels import BICUBIC, Kernel, stretched


def _sampling(inputs: int, outputs: int, kernel: Kernel, shift: float) -> Sampling:
    step = inputs / outputs
    widened = stretched(kernel, step) if step > 1 else kernel
    return Sampling(inputs, outputs, (step - 1) / 2 + shift, step, widened)


def resize(
    images: Tensor,
    size: tuple[int, int],
    kernel: Kernel = BICUBIC,
    *,
    shift: tuple[float, float] = (0.0, 0.0),
) -> Tensor:
    """Resize float `[..., H, W]` to `size` (height, width).

    `shift` (down, right) moves the sampling positions, in input pixels. It serves planes that are
    not sited on pixel centres.
    """
    height, width = images.shape[-2:]
    return resample(
        images,
        _sampling(height, size[0], kernel, shift[0]),
        _sampling(width, size[1], kernel, shift[1]),
    )


def enlarge(images: Tensor, scale: int, kernel: Kernel = BICUBIC) -> Tensor:
    """Enlarge float `[..., H, W]` by a whole factor."""
    if torch.compiler.is_compiling():
        return enlarge_by_convolution(images, scale, kernel)
    return resize(images, (images.shape[-2] * scale, images.shape[-1] * scale), kernel)


def quantise(images: Tensor, levels: int = 255) -> Tensor:
    """Clip to 0..1 and round to the values that a file can store."""
    return (images.clamp(0, 1) * levels).round() / levels
