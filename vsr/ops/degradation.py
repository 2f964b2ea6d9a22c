"""The linear part of `y = D H x + noise`: a separable blur `H`, then decimation `D`."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vsr.checks import whole
from vsr.ops.resampling import kernels
from vsr.ops.resampling.banded import Border, Sampling, resample
from vsr.ops.resampling.convolved import enlarge_by_convolution, reduce_by_convolution
from vsr.ops.resampling.kernels import Kernel
from vsr.ops.resize import resize


@dataclass(frozen=True)
class Degradation:
    """Blur and decimation of `[..., H, W]`, on any device.

    Low-resolution pixel `i` is `kernel` (in high-resolution pixels) centred on position
    `scale * i + (scale - 1) / 2 + shift`. A `shift` of 0 is pixel centres.
    """

    scale: int
    kernel: Kernel
    shift: float = 0.0
    border: Border = "replicate"

    def __post_init__(self) -> None:
        whole("the scale", self.scale)

    @classmethod
    def resizing(cls, scale: int, kernel: str = "bicubic", antialias: bool = True) -> Self:
        """What a resizer with the named kernel does."""
        return cls(scale, kernels.stretched(kernels.named_kernel(kernel), scale**antialias))

    @classmethod
    def polyphase(cls, scale: int, kernel: str, taps: int) -> Self:
        """The named kernel, stretched to span `taps` high-resolution pixels."""
        named = kernels.named_kernel(kernel)
        whole("taps", taps, least=round(2 * named.radius), most=256)
        return cls(scale, kernels.stretched(named, taps / (2 * named.radius)))

    @classmethod
    def gaussian(cls, scale: int, sigma: float = 1.6) -> Self:
        """A Gaussian blur of `sigma` high-resolution pixels, sampled at pixel centres."""
        return cls(scale, kernels.gaussian(sigma))

    @classmethod
    def blur_down(cls, scale: int, sigma: float | None = None) -> Self:
        """The literature's BD: a Gaussian on every `scale`-th pixel from the first.

        `sigma` is by default 0.4 times the scale, which at x4 gives 13x13 taps. Borders reflect.
        """
        kernel = kernels.gaussian(2 * scale / 5 if sigma is None else sigma, whole_pixels=True)
        return cls(scale, kernel, -(scale - 1) / 2, "reflect")

    @classmethod
    def local_mean(cls, side: int) -> Self:
        """The mean of each `side` x `side` neighbourhood, at the picture's own size."""
        return cls(1, kernels.stretched(kernels.BOX, side))

    @classmethod
    def box(cls, scale: int) -> Self:
        """Borsoi's box of side `scale + 1`, on every `scale`-th pixel from the first.

        A box of even side has no middle pixel, and leans half a pixel to the right and down.
        """
        centre = 0.5 * (scale % 2)
        return cls(scale, kernels.stretched(kernels.BOX, scale + 1), centre - (scale - 1) / 2)

    def __call__(self, images: Tensor) -> Tensor:
        return self.forward(images)

    def forward(self, images: Tensor) -> Tensor:
        """`D H x`. Both sides of `images` must be multiples of the scale."""
        if torch.compiler.is_compiling():
            return reduce_by_convolution(images, self.scale, self.taps(), self.taps(), self.border)
        height, width = images.shape[-2:]
        if height % self.scale or width % self.scale:
            raise ValueError(f"sides must be multiples of {self.scale}, got {tuple(images.shape)}")
        return resample(images, self.along(height), self.along(width))

    def adjoint(self, images: Tensor) -> Tensor:
        """`H' D' y`, the exact transpose of `forward`, borders included."""
        height, width = (side * self.scale for side in images.shape[-2:])
        return resample(images, self.along(height), self.along(width), transposed=True)

    def norm(self, size: tuple[int, int]) -> float:
        """The largest singular value, for high-resolution pictures of `size`."""
        return largest_singular_value(self.along(size[0])) * largest_singular_value(
            self.along(size[1])
        )

    def interpolate(self, images: Tensor, kernel: Kernel = kernels.BICUBIC) -> Tensor:
        """Enlarge low-resolution `images`, aligned with where this operator took its samples."""
        shift = -self.shift / self.scale
        if torch.compiler.is_compiling():
            return enlarge_by_convolution(images, self.scale, kernel, (shift, shift))
        height, width = (side * self.scale for side in images.shape[-2:])
        return resize(images, (height, width), kernel, shift=(shift, shift))

    def along(self, length: int) -> Sampling:
        """The operator along one axis of `length` high-resolution pixels."""
        first = (self.scale - 1) / 2 + self.shift
        return Sampling(length, length // self.scale, first, self.scale, self.kernel, self.border)

    def taps(self) -> tuple[int, NDArray[np.float64]]:
        """`(offset, weights)`, where `y[i] = sum_k weights[k] x[scale * i + offset + k]`."""
        middle = int(self.kernel.radius + abs(self.shift)) + 2
        rows, columns, values = self.along((2 * middle + 1) * self.scale).entries()
        return int(columns[rows == middle][0]) - middle * self.scale, np.trim_zeros(
            np.bincount(columns[rows == middle], values[rows == middle]).astype(np.float64)
        )


@lru_cache(maxsize=64)
def largest_singular_value(sampling: Sampling) -> float:
    """The norm of the matrix along one axis."""
    matrix = sampling.dense()
    return float(np.sqrt(np.linalg.eigvalsh(matrix @ matrix.T)[-1]))
