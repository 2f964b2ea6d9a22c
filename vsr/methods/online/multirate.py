"""`mtsr` and `wmtsr`: the paper's two filters, which solve their linear systems by convolution."""

import torch
from torch import Tensor

from vsr.checks import number, positive, whole
from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.online.filter import OnlineFilter
from vsr.methods.online.settings import filter_radius, relative_noise
from vsr.ops.degradation import Degradation
from vsr.ops.mirror import mirror_pad
from vsr.ops.proximal import hard_threshold, soft_threshold
from vsr.ops.warp import warp_blocks
from vsr.ops.wavelets import StationaryWavelets
from vsr.solvers.linear_step import LinearStep
from vsr.solvers.polyphase import PolyphaseInverse

_MOST_KEPT_BY_BICUBIC = 0.9  # up to this share, forgetting outweighs the bicubic warp's lift
_WAVELET_MARGIN = 16  # mirrored pixels that keep the transform's wrap-around out of the picture
_PROBE_SIDE = 48
_LEVEL_SHARES = (0.6, 1.4)  # errors of motion and aliasing reach every level, whatever noise does
#: For each `p`: the threshold's function, and its default at the paper's noise and scale.
_THRESHOLDS = {0: (hard_threshold, 12.0), 1: (soft_threshold, 3.5)}


class Mtsr(OnlineFilter):
    """MTSR-LMS: the minimum of Eq. 6, for the prediction `p`::

        |y - A x|^2 + spatial_weight |S x|^2 + temporal_weight |S (x - p)|^2

    Up to a constant the last two terms are one, `(spatial_weight + temporal_weight) |S (x - m)|^2`,
    so with the polyphase gain `K`, Eq. 7 is solved by::

        m = p temporal_weight / (spatial_weight + temporal_weight)
        x = m + K (y - A m)
    """

    def __init__(
        self,
        *,
        scale: int,
        degradation: Degradation,
        noise_std: float,
        flow: FlowEstimator | None = None,
        spatial_weight: float | None = None,
        temporal_weight: float | None = None,
        radius: int | None = None,
    ) -> None:
        super().__init__(scale=scale, flow=flow, degradation=degradation)
        strength = relative_noise(noise_std) * scale / 2
        self.spatial_weight = number("spatial_weight", spatial_weight, 0.005 * strength)
        self.temporal_weight = number("temporal_weight", temporal_weight, 0.015 * strength)
        total = self.spatial_weight + self.temporal_weight
        self.kept = self.temporal_weight / positive("spatial_weight + temporal_weight", total)
        radius = filter_radius(radius, degradation)
        self.inverse = PolyphaseInverse(degradation, total, radius=radius)
        self.halo = radius + self.reach

    def predict(self, estimate: Tensor, flow: Tensor) -> Tensor:
        if self.kept <= _MOST_KEPT_BY_BICUBIC:
            return warp_blocks(estimate, flow, self.scale)
        return super().predict(estimate, flow)

    def correct(self, frame: Tensor, predicted: Tensor) -> Tensor:
        innovation = frame.sub(self.degradation(predicted), alpha=self.kept)
        return self.inverse(innovation).add_(predicted, alpha=self.kept)


class Wmtsr(OnlineFilter):
    """WMTSR-LMS, Algorithm 1: `iterations` alternating projections from the prediction `G x`::

        z = argmin |x - x_k|^2 / lambda_1 + |y - A x|^2 + temporal_weight |S (x - G x)|^2     (23a)
        x = W' thr_p(W z, threshold)                                                         (23b)

    `lambda_1` is infinite at first and `data_weight` from then on. `p` is 0 for a hard threshold
    and 1 for a soft one. `threshold` is on the 0..255 scale, and spares the coarsest band. With
    `by_level` it follows the noise that step 23a passes to each level; the paper's does not.
    """

    def __init__(
        self,
        *,
        scale: int,
        degradation: Degradation,
        noise_std: float,
        flow: FlowEstimator | None = None,
        temporal_weight: float | None = None,
        threshold: float | None = None,
        by_level: bool = True,
        p: int = 0,
        wavelet: str = "db5",
        levels: int = 4,
        iterations: int = 1,
        data_weight: float = 1.0,
        radius: int | None = None,
    ) -> None:
        super().__init__(scale=scale, flow=flow, degradation=degradation)
        if p not in _THRESHOLDS:
            raise SettingError(f"p must be 0 for a hard threshold or 1 for a soft one, got {p!r}")
        self.shrink, usual = _THRESHOLDS[p]
        usual *= relative_noise(noise_std, floor=2) ** 0.5 * scale / 2
        self.threshold = number("threshold", threshold, usual)
        usual = 0.011 * relative_noise(noise_std) * scale / 2
        self.temporal_weight = positive("temporal_weight", temporal_weight, usual)
        self.wavelets = StationaryWavelets(wavelet, levels)
        self.iterations = whole("iterations", iterations)
        radius = filter_radius(radius, degradation)
        penalty = 1 / positive("data_weight", data_weight)
        self.first = PolyphaseInverse(degradation, self.temporal_weight, radius=radius)
        self.later = LinearStep(degradation, self.temporal_weight, penalty, radius=radius)
        shares = self._noise_by_level() if by_level else [1.0] * levels
        self.thresholds = [share * self.threshold / 255 for share in shares]

    def correct(self, frame: Tensor, predicted: Tensor) -> Tensor:
        estimate = self._sparsify(predicted + self.first(frame - self.degradation(predicted)))
        for _ in range(self.iterations - 1):
            estimate = self._sparsify(self.later(frame, predicted, estimate)[0])
        return estimate

    def _sparsify(self, images: Tensor) -> Tensor:
        padded = mirror_pad(images, *[_WAVELET_MARGIN] * 4)
        inner = slice(_WAVELET_MARGIN, -_WAVELET_MARGIN)
        return self.wavelets.denoise(padded, self.shrink, self.thresholds)[..., inner, inner]

    def _noise_by_level(self) -> list[float]:
        """How much of white input noise reaches each level, relative to the lowest frequencies."""
        impulse = torch.zeros(1, 1, _PROBE_SIDE, _PROBE_SIDE)
        impulse[..., _PROBE_SIDE // 2, _PROBE_SIDE // 2] = 1
        bands = self.wavelets.forward(self.first(impulse))[0, 0] / self.wavelets.band_scales()
        energies = bands[:-1].square().sum((1, 2)).view(-1, 3).mean(1)
        return (energies.sqrt() / self.scale**2).clamp(*_LEVEL_SHARES).tolist()
