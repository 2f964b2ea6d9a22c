"""`rlms` and `ltsr`: a few steps of gradient descent for each frame."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from vsr.checks import number, positive, whole
from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.online.filter import OnlineFilter
from vsr.methods.online.settings import relative_noise
from vsr.ops.degradation import Degradation
from vsr.ops.laplacian import laplacian

_PROBE_SIDE = 8  # in low-resolution pixels: enough to hold corners, edges and an interior
_POWER_STEPS = 100
# A step times the curvature must stay below 2, and beyond 1 it overshoots. With these two limits
# the paper's operator and weights get the paper's step of 3.4.
_STEP_ON_DATA = 1.05
_STEP_ON_ALL = 1.8
_PAPER_CURVATURE = 25 / 81  # |A|^2 for a 3x3 box at x2


class Ltsr(OnlineFilter):
    """LTSR-LMS (Borsoi, Costa and Bermudez, 2019): descends Eq. 6 from the prediction `p`::

        x += step_size (A' (y - A x) - spatial_weight S'S x - temporal_weight S'S (x - p))

    `step_size` follows the operator by default, and one that would diverge is refused.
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
        step_size: float | None = None,
        iterations: int | None = None,
    ) -> None:
        super().__init__(scale=scale, flow=flow, degradation=degradation)
        self.iterations = whole("iterations", max(scale, 2) if iterations is None else iterations)
        self.halo = (2 * self.iterations + 1) * self.reach
        size = (_PROBE_SIDE * scale, _PROBE_SIDE * scale)
        data_curvature = replace(degradation, border="circular").norm(size) ** 2
        # Weights out of proportion to the data term would force a tiny step. At large scales that
        # leaves too little to smooth with, unless the temporal term gives up its share.
        unit, coarseness = data_curvature / _PAPER_CURVATURE, min(max(scale / 2 - 1, 0), 1)
        spatial, temporal = self._usual_weights(relative_noise(noise_std), coarseness)
        self.spatial_weight = number("spatial_weight", spatial_weight, spatial * unit)
        self.temporal_weight = number("temporal_weight", temporal_weight, temporal * unit)

        curvature = self._largest_curvature(size)
        safe = min(_STEP_ON_DATA / data_curvature, _STEP_ON_ALL / curvature)
        self.step_size = positive("step_size", step_size, safe)
        if self.step_size * curvature > 1.95:
            raise SettingError(
                f"step_size {self.step_size:g} would diverge with this degradation and these "
                f"weights; keep it below {1.95 / curvature:.3g}, or leave it out"
            )

    def correct(self, frame: Tensor, predicted: Tensor) -> Tensor:
        estimate = predicted
        for _ in range(self.iterations):
            estimate = estimate.add(self._descent(frame, predicted, estimate), alpha=self.step_size)
        return estimate

    def _usual_weights(self, noise: float, coarseness: float) -> tuple[float, float]:
        spatial = max(1e-4 * min(noise, 5) ** 3, 0.013 * coarseness)
        return spatial, 0.017 * min(noise, 1) ** 0.25 * (1 - 0.75 * coarseness)

    def _descent(self, frame: Tensor, predicted: Tensor, estimate: Tensor) -> Tensor:
        error = frame - self.degradation(estimate)
        down, across = (
            _sample_weights(self.degradation, side, frame.device, frame.dtype)
            for side in estimate.shape[-2:]
        )
        rough = (self.spatial_weight + self.temporal_weight) * estimate
        rough = laplacian(laplacian(rough.sub_(predicted, alpha=self.temporal_weight)))
        return self.degradation.adjoint(error * down[:, None] * across) - rough

    def _largest_curvature(self, size: tuple[int, int]) -> float:
        """By power iteration, to within a few percent for a picture of any size."""
        probe = torch.randn(1, 1, *size, generator=torch.Generator().manual_seed(0))
        nothing = torch.zeros_like(probe)
        frame = self.degradation(nothing)
        for _ in range(_POWER_STEPS):
            probe = self._descent(frame, nothing, probe / probe.norm())
        return float(probe.norm())


class Rlms(Ltsr):
    """R-LMS (Elad and Feuer, 1999): `Ltsr` without its temporal term."""

    def __init__(
        self,
        *,
        scale: int,
        degradation: Degradation,
        noise_std: float,
        flow: FlowEstimator | None = None,
        spatial_weight: float | None = None,
        step_size: float | None = None,
        iterations: int | None = None,
    ) -> None:
        super().__init__(
            scale=scale,
            degradation=degradation,
            noise_std=noise_std,
            flow=flow,
            spatial_weight=spatial_weight,
            step_size=step_size,
            iterations=iterations,
        )

    def _usual_weights(self, noise: float, coarseness: float) -> tuple[float, float]:
        return max(0.008 * min(noise, 5) ** 0.5, 0.017 * coarseness), 0.0


@lru_cache(maxsize=64)
def _sample_weights(
    degradation: Degradation, length: int, device: torch.device, dtype: torch.dtype
) -> Tensor:
    """1 for each sample along an axis, but less where a replicated border gives it more energy.

    Without this, the corner sample alone would limit the step: to a third at x4 with a box blur.
    """
    energies = np.square(degradation.along(length).dense()).sum(1)
    weights = np.minimum(np.square(degradation.taps()[1]).sum() / energies, 1)
    with torch.inference_mode(False):
        return torch.tensor(weights, device=device, dtype=dtype)
