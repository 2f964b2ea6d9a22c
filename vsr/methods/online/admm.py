"""`admm`: the paper's edge-preserving cost, Eq. 18, minimised in full for every frame."""

from collections.abc import Iterable
from functools import partial
from itertools import repeat

from torch import Tensor

from vsr.checks import number, positive, whole
from vsr.errors import unknown_name
from vsr.flow import FlowEstimator
from vsr.methods.online.filter import OnlineFilter
from vsr.methods.online.settings import filter_radius, relative_noise
from vsr.ops.degradation import Degradation
from vsr.ops.wavelets import StationaryWavelets
from vsr.solvers.admm import Iteration, admm
from vsr.solvers.linear_step import LinearStep
from vsr.solvers.polyphase import PolyphaseInverse
from vsr.solvers.priors import Prior, TotalVariation, WaveletSparsity

#: Each prior's weight at the paper's noise and scale.
_SPATIAL_WEIGHTS = {"tv": 0.5, "wavelet": 1.0}


class Admm(OnlineFilter):
    """Minimises, on the 0..255 scale and for the prediction `p`::

        |y - A x|^2 + spatial_weight R(x) + temporal_weight |S (x - p)|^2

    `R` is the total variation (`tv`) or the l1 norm of a stationary `wavelet` transform. The solver
    is `vsr.solvers.admm`, started from the minimum without `R`. It stops after `iterations`, or
    when its residuals are within `tolerance` grey levels. `penalty` only affects its speed.
    """

    def __init__(
        self,
        *,
        scale: int,
        degradation: Degradation,
        noise_std: float,
        flow: FlowEstimator | None = None,
        prior: str = "tv",
        wavelet: str = "haar",
        levels: int = 1,
        spatial_weight: float | None = None,
        temporal_weight: float | None = None,
        penalty: float | None = None,
        iterations: int = 100,
        tolerance: float = 0.02,
        radius: int | None = None,
    ) -> None:
        super().__init__(scale=scale, flow=flow, degradation=degradation)
        if prior not in _SPATIAL_WEIGHTS:
            raise unknown_name("prior", str(prior), _SPATIAL_WEIGHTS)
        sparsity = WaveletSparsity(StationaryWavelets(wavelet, levels))
        self.prior: Prior = TotalVariation() if prior == "tv" else sparsity
        noise = relative_noise(noise_std)
        strength = noise**0.8 * (2 / scale) ** 0.5
        usual = _SPATIAL_WEIGHTS[prior] * strength
        self.spatial_weight = number("spatial_weight", spatial_weight, usual)
        self.temporal_weight = positive("temporal_weight", temporal_weight, 0.007 * noise)
        self.penalty = positive("penalty", penalty, 0.15 * strength)
        self.threshold = self.spatial_weight / 255 / (2 * self.penalty)
        self.iterations = whole("iterations", iterations)
        self.tolerance = number("tolerance", tolerance)
        self.radius = filter_radius(radius, degradation)
        self.first = PolyphaseInverse(degradation, self.temporal_weight, radius=self.radius)
        self.linear = LinearStep(
            degradation, self.temporal_weight, self.penalty, radius=self.radius
        )

    def correct(self, frame: Tensor, predicted: Tensor) -> Tensor:
        innovation = frame - self.degradation(predicted)
        start = predicted + self.first(innovation)
        steps = self._steps(innovation, predicted)
        return admm(frame, predicted, start, self.prior, steps, tolerance=self.tolerance / 255)

    def _steps(self, innovation: Tensor, predicted: Tensor) -> Iterable[Iteration]:
        shrink = partial(self.prior.shrink, threshold=self.threshold)
        return repeat(Iteration(shrink, self.linear), self.iterations)
