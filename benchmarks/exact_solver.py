"""The linear system that Borsoi's filters approximate, solved exactly, borders included."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from vsr.ops.degradation import Degradation
from vsr.ops.laplacian import laplacian


@dataclass(frozen=True)
class NormalEquations:
    """`T = A'A + smoothing S'S + penalty I` on `[B, 1, H, W]`.

    `A` is the degradation and `S` the Laplacian. This is the left side of Eq. 7 of Borsoi (2019),
    and with a penalty of `1 / lambda_1`, of Eq. 23a.
    """

    degradation: Degradation
    smoothing: float
    penalty: float = 0.0

    def __call__(self, images: Tensor) -> Tensor:
        mapped = self.degradation.adjoint(self.degradation(images))
        mapped = mapped.add(laplacian(laplacian(images)), alpha=self.smoothing)
        return mapped.add(images, alpha=self.penalty) if self.penalty else mapped


def conjugate_gradients(
    system: Callable[[Tensor], Tensor],
    target: Tensor,
    start: Tensor,
    *,
    iterations: int,
    tolerance: float = 0.0,
) -> Tensor:
    """Solve `T x = b` for each of a batch, where `T` is symmetric and positive semidefinite.

    By Hestenes and Stiefel (1952), from `d = r = b - T x`::

        step = r'r / d'T d
        x   += step d
        r   -= step T d
        d    = r + (r'r / previous r'r) d

    It stops after `iterations`, or once every `|r|` is within `tolerance` times `|b|`.
    """
    estimate = start
    direction = residual = target - system(start)
    size, enough = _dot(residual, residual), tolerance**2 * _dot(target, target)
    for _ in range(iterations):
        if tolerance and bool((size <= enough).all()):
            break
        mapped = system(direction)
        step = _ratio(size, _dot(direction, mapped))
        estimate = torch.addcmul(estimate, step, direction)
        residual = torch.addcmul(residual, step, mapped, value=-1)
        previous, size = size, _dot(residual, residual)
        direction = torch.addcmul(residual, _ratio(size, previous), direction)
    return estimate


def _dot(first: Tensor, second: Tensor) -> Tensor:
    return (first * second).sum(tuple(range(1, first.ndim)), keepdim=True)


def _ratio(above: Tensor, below: Tensor) -> Tensor:
    """Zero for a system that is solved already, while others in its batch go on."""
    return torch.where(below > 0, above / below, 0)
