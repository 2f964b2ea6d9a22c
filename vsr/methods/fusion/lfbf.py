"""`lfbf`: Eq. 21 of Purica et al., solved by M-LFBF."""

from collections.abc import Sequence

from torch import Tensor

from vsr.checks import number, whole
from vsr.methods.contract import Method, State
from vsr.methods.fusion.copies import ROUNDING_STD, Copy
from vsr.methods.fusion.problem import Problem, Weights
from vsr.methods.fusion.reduction import Reduction
from vsr.ops.degradation import Degradation
from vsr.solvers.mlfbf import minimise


class Lfbf(Method):
    """Finds the frame that best agrees with what each copy's bitstream says about it.

    `refine` takes any number of copies. `forward` is the case of one copy known only by its pixels,
    which `degradation` made and left `noise_std` of error in.

    Args:
        iterations: The most that are run.
        tolerance: Eq. 31: stop once pixels move by no more than this on average, in 8-bit levels.
        interval: How far a coefficient may be from its coded value, in quantiser steps.
        zero_weight: The weight of a coefficient coded as zero, against 1 for any other.
        skipped_weight: The same in a unit without a residual.
        start_weight: How firmly the result is held to the start.
        resampling_weight: `beta`, of Eq. 19. It applies only when no start is given.
        variation: `eta_0` of Eq. 30: the bound on total variation, relative to the start's.
    """

    def __init__(
        self,
        *,
        scale: int,
        degradation: Degradation | None = None,
        noise_std: float = ROUNDING_STD,
        iterations: int = 50,
        tolerance: float = 1e-4,
        interval: float = 0.5,
        zero_weight: float = 0.2,
        skipped_weight: float = 0.2,
        start_weight: float = 0.2,
        resampling_weight: float = 0.0,
        variation: float = 0.95,
    ) -> None:
        super().__init__(scale=scale)
        self.weights = Weights(interval, zero_weight, skipped_weight, start_weight, variation)
        others = {"noise_std": noise_std, "tolerance": tolerance}
        for name, value in (self.weights._asdict() | others).items():
            number(name, value)
        self.degradation = degradation or Degradation.resizing(scale)
        self.noise_std = max(noise_std, ROUNDING_STD)
        self.iterations, self.tolerance = whole("iterations", iterations, least=0), tolerance
        self.resampling_weight = number("resampling_weight", resampling_weight)

    def refine(self, copies: Sequence[Copy], start: Tensor | None = None) -> Tensor:
        """Fuse `copies` into `[B, 1, H, W]` frames in 0..1.

        `start` has that shape, and comes from any method. None is the mean of the copies' bicubic
        enlargements.
        """
        problem = Problem(copies, start, self.weights, self.resampling_weight)
        return minimise(
            problem.start,
            problem.prox,
            problem.terms,
            iterations=self.iterations,
            tolerance=self.tolerance / 255,
        )

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        height, width = frames.shape[-2:]
        large = height * self.scale, width * self.scale
        reduction = Reduction.between(large, (height, width), self.degradation)
        fused = self.refine([Copy(frames.flatten(0, 1), reduction, self.noise_std)])
        return fused.unflatten(0, frames.shape[:2]), ()
