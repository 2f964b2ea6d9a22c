"""The stationary wavelet transform: an orthogonal one at every shift of the picture at once.

Thresholding its coefficients is cycle spinning (Coifman and Donoho, 1995) over all those shifts.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pywt
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import conv2d

from vsr.errors import SettingError
from vsr.ops.backend import can_use_kernels, torch_as_fallback

_MOST_LEVELS = 8


class StationaryWavelets:
    """A tight frame `W`, so `W'W = I`, for pictures of any size. Borders wrap around.

    `name` is one of PyWavelets' orthogonal wavelets. A coefficient of level `j` (from 1) is that of
    the orthonormal transform times `2 ** -j`.
    """

    def __init__(self, name: str = "db5", levels: int = 4) -> None:
        families = ("haar", "db", "sym", "coif")
        if name not in [each for family in families for each in pywt.wavelist(family)]:
            raise SettingError(f"unknown wavelet {name!r}; use haar, dbN, symN or coifN, as in db5")
        if not isinstance(levels, int) or not 1 <= levels <= _MOST_LEVELS:
            raise SettingError(f"wavelet levels must be from 1 to {_MOST_LEVELS}, got {levels!r}")
        wavelet = pywt.Wavelet(name)
        self.levels = levels
        self._filters = np.array([wavelet.rec_lo, wavelet.rec_hi]) / np.sqrt(2)
        self._shifts = np.arange(wavelet.rec_len) - (wavelet.rec_len // 2 - 1)

    def forward(self, images: Tensor) -> Tensor:
        """`[..., H, W]` to `[..., 3 * levels + 1, H, W]`: finest details first, the rest last."""
        bands = []
        for level in range(self.levels):
            split = self._analyse(images, level)
            images = split[..., 0, :, :]
            bands.append(split[..., 1:, :, :])
        return torch.cat([*bands, images.unsqueeze(-3)], -3)

    def adjoint(self, bands: Tensor) -> Tensor:
        """The transpose of `forward`, which also undoes it."""
        *details, coarse = bands.split(3, -3)
        images = coarse.squeeze(-3)
        for level in reversed(range(self.levels)):
            images = self._synthesise(images, details[level], level)
        return images

    def band_scales(self) -> Tensor:
        """`[bands, 1, 1]`: what a threshold of 1 on orthonormal details is in each band."""
        scales = [0.5 ** (1 + band // 3) for band in range(3 * self.levels)]
        return torch.tensor([*scales, 0.0])[:, None, None]

    def denoise(
        self, images: Tensor, shrink: Callable[[Tensor, float], Tensor], thresholds: Sequence[float]
    ) -> Tensor:
        """`shrink` the details. `thresholds` go by level, finest first, as if orthonormal."""
        details = []
        for level, threshold in zip(range(self.levels), thresholds, strict=True):
            split = self._analyse(images, level)
            images = split[..., 0, :, :]
            details.append(shrink(split[..., 1:, :, :], threshold * 0.5 ** (level + 1)))
        for level in reversed(range(self.levels)):
            images = self._synthesise(images, details.pop(), level)
        return images

    def _analyse(self, images: Tensor, level: int) -> Tensor:
        """One level: `[..., H, W]` to `[..., 4, H, W]`, with the coarse band first."""
        flat = images.reshape(-1, *images.shape[-2:])
        shape = *images.shape[:-2], 4, *images.shape[-2:]
        if can_use_kernels(images.detach()):
            with torch_as_fallback():
                return _Analysis.apply(flat, self, level).reshape(shape)
        filters = images.new_tensor(self._filters)[:, None, None]
        before, after = -int(self._shifts[0]), int(self._shifts[-1])
        wrapped = _wrap(flat[:, None], before << level, after << level)
        halves = conv2d(wrapped, filters.mT, dilation=1 << level)
        bands = conv2d(halves, filters.repeat(2, 1, 1, 1), dilation=1 << level, groups=2)
        return bands.reshape(shape)

    def _synthesise(self, coarse: Tensor, details: Tensor, level: int) -> Tensor:
        """The transpose of `_analyse`, from `[..., H, W]` and `[..., 3, H, W]`."""
        flat = coarse.reshape(-1, *coarse.shape[-2:])
        rest = details.reshape(-1, *details.shape[-3:])
        if can_use_kernels(coarse.detach()):
            with torch_as_fallback():
                return _Synthesis.apply(flat, rest, self, level).reshape(coarse.shape)
        reverse = coarse.new_tensor(self._filters).flip(1)[None, :, None]
        before, after = int(self._shifts[-1]), -int(self._shifts[0])
        wrapped = _wrap(torch.cat([flat[:, None], rest], 1), before << level, after << level)
        halves = conv2d(wrapped, reverse.repeat(2, 1, 1, 1), dilation=1 << level, groups=2)
        return conv2d(halves, reverse.mT, dilation=1 << level).reshape(coarse.shape)

    def _taps(self, level: int) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """The filters and their shifts, as the compiled loops take them."""
        return self._filters.astype(np.float32), self._shifts << level


def _wrap(images: Tensor, before: int, after: int) -> Tensor:
    for dim in (-2, -1):
        places = torch.arange(-before, images.shape[dim] + after, device=images.device)
        images = images.index_select(dim, places % images.shape[dim])
    return images


class _Analysis(torch.autograd.Function):
    """One level of the transform in compiled loops, with its transpose as the gradient."""

    @staticmethod
    def forward(ctx: Any, images: Tensor, wavelets: StationaryWavelets, level: int) -> Tensor:
        from vsr.ops.cpu.wavelet_kernels import analyse

        ctx.wavelets, ctx.level = wavelets, level
        bands = images.new_empty(len(images), 4, *images.shape[1:])
        for image, own in zip(images.detach().numpy(), bands.numpy(), strict=True):
            analyse(np.ascontiguousarray(image), *wavelets._taps(level), own)
        return bands

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, None, None]:
        return ctx.wavelets._synthesise(grads[0][:, 0], grads[0][:, 1:], ctx.level), None, None


class _Synthesis(torch.autograd.Function):
    """The transpose of `_Analysis`."""

    @staticmethod
    def forward(
        ctx: Any, coarse: Tensor, details: Tensor, wavelets: StationaryWavelets, level: int
    ) -> Tensor:
        from vsr.ops.cpu.wavelet_kernels import synthesise

        ctx.wavelets, ctx.level = wavelets, level
        images = coarse.new_empty(coarse.shape)
        arrays = (each.detach().numpy() for each in (coarse, details, images))
        for *bands, image in zip(*arrays, strict=True):
            synthesise(*map(np.ascontiguousarray, bands), *wavelets._taps(level), image)
        return images

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, Tensor, None, None]:
        bands = ctx.wavelets._analyse(grads[0], ctx.level)
        return bands[:, 0], bands[:, 1:], None, None
