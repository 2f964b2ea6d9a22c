"""`lfbf_unrolled`: a few iterations of `lfbf`, with learned steps, weights and proximal map."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, pixel_shuffle, pixel_unshuffle

from vsr.checks import all_whole
from vsr.methods.contract import Network
from vsr.methods.fusion.copies import ROUNDING_STD, Copy
from vsr.methods.fusion.lfbf import Lfbf
from vsr.methods.fusion.problem import Problem, Weights
from vsr.ops.convolution import Convolution
from vsr.ops.degradation import Degradation
from vsr.solvers.mlfbf import Step, iterate, safe_step, starting_point

_FOLD = 2  # the network works at half size, on 2x2 pixels at a time
_CONDITIONS = 5
_CHANGE_UNIT = 0.03  # a typical change to a pixel
# Logarithms are stored divided by this, so that one learning rate suits them and the network.
_LOG_UNIT = 3.0


class Correction(Network):
    """What to add to the classical proximal map. It starts at zero."""

    def __init__(self, channels: int, layers: int) -> None:
        super().__init__()
        widths = [2 * _FOLD**2 + _CONDITIONS, *[channels] * layers]
        self.hidden = nn.ModuleList(Convolution(a, b) for a, b in pairwise(widths))
        self.output = nn.Conv2d(channels, _FOLD**2, 3, padding=1, bias=False)
        nn.init.zeros_(self.output.weight)
        self.halo = layers + 1

    def forward(self, features: Tensor) -> Tensor:
        for layer in self.hidden:
            features = layer(features, rectify=True)
        return self.output(features)


class UnrolledLfbf(Lfbf):
    """Untrained, this is `Lfbf` with the same number of `iterations`.

    Each iteration learns a factor on the primal step and on the dual step of each kind of term. The
    objective's weights learn one factor each. One network of `layers` hidden layers corrects the
    proximal map in all iterations.
    """

    def __init__(
        self,
        *,
        scale: int,
        degradation: Degradation | None = None,
        noise_std: float = ROUNDING_STD,
        iterations: int = 10,
        channels: int = 32,
        layers: int = 3,
    ) -> None:
        super().__init__(
            scale=scale, degradation=degradation, noise_std=noise_std, iterations=iterations
        )
        all_whole(1, iterations=iterations, channels=channels, layers=layers)
        self.log_steps = nn.Parameter(torch.zeros(iterations, 3))
        self.log_weights = nn.Parameter(torch.zeros(len(self.weights)))
        self.correction = Correction(channels, layers)

    def refine(self, copies: Sequence[Copy], start: Tensor | None = None) -> Tensor:
        factors = (_LOG_UNIT * self.log_weights).exp()
        weights = Weights(*(a * b for a, b in zip(self.weights, factors, strict=True)))
        problem = Problem(copies, start, weights)
        terms = problem.terms
        point = starting_point(problem.start, terms)
        for index, steps in enumerate(safe_step(terms) * (_LOG_UNIT * self.log_steps).exp()):
            primal, data, variation = steps
            duals = [*[data] * len(copies), variation]
            prox = partial(self._prox, problem, self._conditions(problem, copies, index))
            point = iterate(point, prox, terms, primal, duals)
        return point.estimate

    def _conditions(self, problem: Problem, copies: Sequence[Copy], index: int) -> Tensor:
        """What the network is told besides pixels, `[B, _CONDITIONS, 1, 1]`."""
        noise = (problem.variance * 255**2).log() / 4
        facts = (
            2 * index / self.iterations - 1,
            problem.interpolated,
            len(copies) > 1,
            1 / min(copy.reduction.ratio for copy in copies) ** 2,
        )
        return torch.cat([noise, *(torch.full_like(noise, float(fact)) for fact in facts)], 1)

    def _prox(self, problem: Problem, conditions: Tensor, values: Tensor, step: Step) -> Tensor:
        estimate = problem.prox(values, step)
        height, width = estimate.shape[-2:]
        planes = torch.cat([4 * (estimate - 0.5), (estimate - problem.start) / _CHANGE_UNIT], 1)
        planes = pad(planes, [0, -width % _FOLD, 0, -height % _FOLD], mode="replicate")
        folded = pixel_unshuffle(planes, _FOLD)
        features = torch.cat([folded, conditions.expand(-1, -1, *folded.shape[-2:])], 1)
        features = features.contiguous(memory_format=torch.channels_last)
        change = pixel_shuffle(self.correction(features), _FOLD)[..., :height, :width]
        return (estimate + _CHANGE_UNIT * change).clamp(0, 1)
