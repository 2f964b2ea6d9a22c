"""What is known about one copy of a frame, and the mean that the solver starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor

from vsr.methods.fusion.coding import Coding
from vsr.methods.fusion.reduction import Reduction
from vsr.ops.resize import resize

#: The error of rounding to 8 bits.
ROUNDING_STD = 12**-0.5 / 255
_SHARED_ERROR = 0.9  # of what is lost at one size, the part that all enlargements miss alike


@dataclass(frozen=True)
class Copy:
    """Decoded frames `[B, 1, h, w]` in 0..1, and how they were made from the true ones.

    `noise_std` is the error that `coding` does not explain: rounding, an inexact `reduction` and,
    where there is no `coding`, all of the codec's. It is a number or `[B, 1, 1, 1]`.
    """

    pixels: Tensor
    reduction: Reduction
    noise_std: Tensor | float = ROUNDING_STD
    coding: Coding | None = None

    @property
    def variances(self) -> Tensor:
        """The expected squared error of each coefficient, or of each pixel without a `coding`."""
        steps = torch.zeros_like(self.pixels) if self.coding is None else self.coding.steps
        return coding_variance(steps) + self.noise_std**2

    @property
    def variance(self) -> Tensor:
        """The same for each frame, `[B, 1, 1, 1]`."""
        return self.variances.mean((1, 2, 3), keepdim=True)

    def without_coding(self) -> Self:
        """As it is known from another codec: by its pixels and its overall error."""
        return replace(self, coding=None, noise_std=self.variance.sqrt())

    def frame(self, index: int) -> Self:
        """One frame of the batch."""
        noise = self.noise_std
        noise = noise[index, None] if isinstance(noise, Tensor) else noise
        coding = self.coding and Coding(*(plane[index, None] for plane in self.coding))
        return replace(self, pixels=self.pixels[index, None], noise_std=noise, coding=coding)

    def to(self, device: torch.device) -> Self:
        noise = self.noise_std.to(device) if isinstance(self.noise_std, Tensor) else self.noise_std
        coding = self.coding.to(device) if self.coding else None
        return replace(self, pixels=self.pixels.to(device), noise_std=noise, coding=coding)


def coding_variance(steps: Tensor) -> Tensor:
    """The squared error that a quantiser's step leaves in ordinary footage, on the 0..1 scale.

    It grows more slowly than `step^2 / 12`, since ever more coefficients are small anyway.
    """
    return 0.11 * (255 * steps) ** 1.6 / 255**2


def blend(copies: Sequence[Copy], enlarged: Sequence[Tensor]) -> Tensor:
    """Eq. 29: the mean of the copies' enlargements, each weighted against its expected error.

    That error is the copy's own, plus the detail that its size cannot hold. Detail that all the
    copies lack counts for little, since no choice of weights brings it back.
    """
    sharpest = min(zip(copies, enlarged, strict=True), key=lambda pair: pair[0].reduction.ratio)[1]
    blurred = [
        resize(resize(sharpest, each.reduction.small), each.reduction.large) for each in copies
    ]
    lost = (torch.stack(blurred) - sharpest).square().mean((2, 3, 4), keepdim=True)
    variances = torch.stack([copy.variance for copy in copies])
    weights = 1 / (variances + lost - _SHARED_ERROR * lost.amin(0))
    return (weights * torch.stack(list(enlarged))).sum(0) / weights.sum(0)
