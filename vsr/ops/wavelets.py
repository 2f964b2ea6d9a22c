"""The stationary wavelet transform: an orthogonal one at every shift of the picture at once.

Thresholding its coefficients is cycle spinning (Coifman and Donoho, 1995) over all those shifts.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pywt
import torch
from torch import Tensor
from torch.nn.functional import conv2d

from vsr.errors import SettingError
from vsr.ops.cpu import wavelet_kernels
from vsr.ops.cpu.compiled import is_plain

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
        flat = images.reshape(-1, *images.shape[-2:])
        if is_plain(images.detach()):
            bands = _Analysis.apply(flat, self._filters.astype(np.float32), self._shifts << level)
        else:
            filters = images.new_tensor(self._filters)[:, None, None]
            before, after = -int(self._shifts[0]), int(self._shifts[-1])
            wrapped = _wrap(flat[:, None], before << level, after << level)
            halves = conv2d(wrapped, filters.mT, dilation=1 << level)
            bands = conv2d(halves, filters.repeat(2, 1, 1, 1), dilation=1 << level, groups=2)
        return bands.reshape(*images.shape[:-2], *bands.shape[1:])

    def _synthesise(self, coarse: Tensor, details: Tensor, level: int) -> Tensor:
        flat, rest = (
            coarse.reshape(-1, *coarse.shape[-2:]),
            details.reshape(-1, *details.shape[-3:]),
        )
        if is_plain(coarse.detach()):
            filters = self._filters.astype(np.float32)
            images = _Synthesis.apply(flat, rest, filters, self._shifts << level)
        else:
            reverse = coarse.new_tensor(self._filters).flip(1)[None, :, None]
            before, after = int(self._shifts[-1]), -int(self._shifts[0])
            wrapped = _wrap(torch.cat([flat[:, None], rest], 1), before << level, after << level)
            halves = conv2d(wrapped, reverse.repeat(2, 1, 1, 1), dilation=1 << level, groups=2)
            images = conv2d(halves, reverse.mT, dilation=1 << level)
        return images.reshape(coarse.shape)


def _wrap(images: Tensor, before: int, after: int) -> Tensor:
    for dim in (-2, -1):
        places = torch.arange(-before, images.shape[dim] + after, device=images.device)
        images = images.index_select(dim, places % images.shape[dim])
    return images


class _Analysis(torch.autograd.Function):
    """One level in compiled loops, with `_Synthesis` as its gradient."""

    @staticmethod
    def forward(ctx: Any, images: Tensor, *filtering: Any) -> Tensor:
        ctx.filtering = filtering
        bands = images.new_empty(len(images), 4, *images.shape[1:])
        for image, own in zip(images.detach().numpy(), bands.numpy(), strict=True):
            wavelet_kernels.analyse(np.ascontiguousarray(image), *filtering, own)
        return bands

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, None, None]:
        return _Synthesis.apply(grads[0][:, 0], grads[0][:, 1:], *ctx.filtering), None, None


class _Synthesis(torch.autograd.Function):
    """The transpose of `_Analysis`."""

    @staticmethod
    def forward(ctx: Any, coarse: Tensor, details: Tensor, *filtering: Any) -> Tensor:
        ctx.filtering = filtering
        images = coarse.new_empty(coarse.shape)
        arrays = (each.detach().numpy() for each in (coarse, details, images))
        for *bands, image in zip(*arrays, strict=True):
            wavelet_kernels.synthesise(*map(np.ascontiguousarray, bands), *filtering, image)
        return images

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, Tensor, None, None]:
        bands = _Analysis.apply(grads[0], *ctx.filtering)
        return bands[:, 0], bands[:, 1:], None, None
