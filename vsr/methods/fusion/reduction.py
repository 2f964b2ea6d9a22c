"""The paper's `L` and `H`: the degradation operator between two sizes in any ratio."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import torch
from torch import Tensor

from vsr.ops.degradation import Degradation, largest_singular_value
from vsr.ops.resampling.banded import Sampling, resample
from vsr.ops.resampling.kernels import BICUBIC, stretched

Size = tuple[int, int]  # height, width

_POWER_ITERATIONS = 20


@dataclass(frozen=True)
class Reduction:
    """From the result's size to a copy's."""

    vertical: Sampling
    horizontal: Sampling

    @classmethod
    def between(
        cls, large: Size, small: Size, degradation: Degradation, *, widens: bool = True
    ) -> Self:
        """`degradation` itself if the sizes are in the ratio of its scale.

        At other ratios its kernel `widens` in proportion, as an antialiasing one does, or stays.
        """

        def along(inputs: int, outputs: int) -> Sampling:
            step = inputs / outputs
            stretch = step / degradation.scale
            kernel = degradation.kernel
            if widens and stretch != 1:
                kernel = stretched(kernel, stretch)
            first = (step - 1) / 2 + degradation.shift * stretch
            return Sampling(inputs, outputs, first, step, kernel, degradation.border)

        return cls(along(large[0], small[0]), along(large[1], small[1]))

    @property
    def large(self) -> Size:
        return self.vertical.inputs, self.horizontal.inputs

    @property
    def small(self) -> Size:
        return self.vertical.outputs, self.horizontal.outputs

    @property
    def ratio(self) -> float:
        """The geometric mean of the two sides' ratios. The operator's norm is about its inverse."""
        return float((self.vertical.step * self.horizontal.step) ** 0.5)

    @property
    def norm(self) -> float:
        """The largest singular value."""
        return largest_singular_value(self.vertical) * largest_singular_value(self.horizontal)

    def forward(self, images: Tensor) -> Tensor:
        """`L x`."""
        return resample(images, self.vertical, self.horizontal)

    def adjoint(self, images: Tensor) -> Tensor:
        """`L' y`."""
        return resample(images, self.vertical, self.horizontal, transposed=True)

    def interpolate(self, images: Tensor) -> Tensor:
        """`H y`: bicubic enlargement, aligned with where the samples were taken."""
        return resample(images, *self._enlargement())

    def interpolate_adjoint(self, images: Tensor) -> Tensor:
        """`H' x`."""
        return resample(images, *self._enlargement(), transposed=True)

    def _enlargement(self) -> tuple[Sampling, Sampling]:
        vertical, horizontal = (
            Sampling(each.outputs, each.inputs, -each.first / each.step, 1 / each.step, BICUBIC)
            for each in (self.vertical, self.horizontal)
        )
        return vertical, horizontal

    def detail(self, images: Tensor) -> Tensor:
        """`(Id - H L) x`: what reducing and enlarging again loses."""
        return images - self.interpolate(self.forward(images))

    def detail_adjoint(self, images: Tensor) -> Tensor:
        """The transpose of `detail`."""
        return images - self.adjoint(self.interpolate_adjoint(images))

    @property
    def detail_norm(self) -> float:
        """A bound on the norm of `detail`."""
        return _detail_norm(self)


@lru_cache(maxsize=64)
def _detail_norm(reduction: Reduction) -> float:
    """By power iteration (the paper's reference 48), with a margin as it comes from below."""
    size = (1, *reduction.large)
    probe = torch.randn(size, generator=torch.Generator().manual_seed(0), device="cpu")
    for _ in range(_POWER_ITERATIONS):
        probe = reduction.detail_adjoint(reduction.detail(probe / (probe.norm() + 1e-12)))
    return 1.05 * float(probe.norm()) ** 0.5
