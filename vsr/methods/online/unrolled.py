"""`admm_unrolled`: a few iterations of `admm`, each with its own learned parts."""

from collections.abc import Iterator
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn.functional import pixel_shuffle, pixel_unshuffle

from vsr.checks import whole
from vsr.flow import FlowEstimator
from vsr.methods.online.admm import Admm
from vsr.methods.trunk import Trunk
from vsr.ops.degradation import Degradation
from vsr.solvers.admm import Iteration
from vsr.solvers.linear_step import LinearStep

# These bring the networks' inputs and outputs to about unit size.
_PICTURE_GAIN = 4
_DIFFERENCE_GAIN = 16


class UnrolledAdmm(Admm):
    """`Admm` with the wavelet prior, stopped after `iterations`. Untrained, the two are equal.

    Each iteration learns a factor on the temporal weight, the penalty and the threshold, so all
    three still follow the noise. Its proximal map is the soft threshold plus a network's output::

        prox(s) = shrink(s) + W network(W' s, p, y - A p)

    The prediction `p` and its error let the network tell where the motion was wrong.
    """

    def __init__(
        self,
        *,
        scale: int,
        degradation: Degradation,
        noise_std: float,
        flow: FlowEstimator | None = None,
        iterations: int = 3,
        channels: int = 32,
        blocks: int = 2,
    ) -> None:
        super().__init__(
            scale=scale,
            degradation=degradation,
            noise_std=noise_std,
            flow=flow,
            prior="wavelet",
            iterations=iterations,
            tolerance=0,
        )
        self.log_factors = nn.Parameter(torch.zeros(3 * iterations))
        self.networks = nn.ModuleList(
            _silent_network(scale, whole("channels", channels), whole("blocks", blocks))
            for _ in range(iterations)
        )

    def _steps(self, innovation: Tensor, predicted: Tensor) -> Iterator[Iteration]:
        factors = self.log_factors.exp().view(-1, 3)
        for network, (temporal, penalty, threshold) in zip(self.networks, factors, strict=True):
            weights = temporal * self.temporal_weight, penalty * self.penalty
            yield Iteration(
                partial(self._proximal, network, threshold * self.threshold, innovation, predicted),
                LinearStep(self.degradation, *weights, radius=self.radius),
            )

    def _proximal(
        self,
        network: nn.Module,
        threshold: Tensor,
        innovation: Tensor,
        predicted: Tensor,
        coefficients: Tensor,
    ) -> Tensor:
        picture = self.prior.synthesise(coefficients)
        features = [
            pixel_unshuffle(_PICTURE_GAIN * (picture - 0.5), self.scale),
            pixel_unshuffle(_DIFFERENCE_GAIN * (predicted - picture), self.scale),
            _DIFFERENCE_GAIN * innovation,
        ]
        change = pixel_shuffle(network(torch.cat(features, 1)) / _DIFFERENCE_GAIN, self.scale)
        return self.prior.shrink(coefficients, threshold) + self.prior.analyse(change)


def _silent_network(scale: int, channels: int, blocks: int) -> Trunk:
    network = Trunk(inputs=(0, 1), outputs=(0,), scale=scale, channels=channels, blocks=blocks)
    for parameter in network.tail.parameters():
        nn.init.zeros_(parameter)
    return network
