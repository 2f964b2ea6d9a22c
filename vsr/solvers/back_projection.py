"""Iterative back-projection (Irani and Peleg, 1991)."""

import math

from torch import Tensor

from vsr.checks import whole
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import BICUBIC


def back_project(
    estimate: Tensor, observed: Tensor, degradation: Degradation, steps: int
) -> Tensor:
    """Move `estimate` towards the pictures that `degradation` turns into `observed`.

    With `U` the bicubic enlargement, each step is

        x <- x + U (y - D H x)
    """
    for _ in range(steps):
        estimate = estimate + degradation.interpolate(observed - degradation(estimate))
    return estimate


def back_projection_halo(degradation: Degradation, steps: int) -> int:
    """How far `steps` steps look around a pixel, in low-resolution pixels."""
    whole("back_projection", steps, least=0)
    blur = (degradation.kernel.radius + 2 * abs(degradation.shift)) / degradation.scale
    return steps * math.ceil(blur + BICUBIC.radius)
