"""Sparsity priors `R(x) = g(K x)`, in the form that ADMM splits them."""

from typing import Protocol

from torch import Tensor, nn

from vsr.ops.gradient import GRADIENT_NORM, gradient, gradient_adjoint
from vsr.ops.proximal import group_soft_threshold, soft_threshold
from vsr.ops.wavelets import StationaryWavelets


class Prior(Protocol):
    """A linear transform `K` with a norm of at most 1, and a convex `g`."""

    def analyse(self, images: Tensor) -> Tensor:
        """`K x`."""

    def synthesise(self, coefficients: Tensor) -> Tensor:
        """`K' z`."""

    def shrink(self, coefficients: Tensor, threshold: Tensor | float) -> Tensor:
        """The proximal map of `threshold * g`."""


class TotalVariation:
    """The summed length of the gradient."""

    def analyse(self, images: Tensor) -> Tensor:
        return gradient(images / GRADIENT_NORM)

    def synthesise(self, coefficients: Tensor) -> Tensor:
        return gradient_adjoint(coefficients) / GRADIENT_NORM

    def shrink(self, coefficients: Tensor, threshold: Tensor | float) -> Tensor:
        return group_soft_threshold(coefficients, threshold * GRADIENT_NORM, dim=-3)


class WaveletSparsity(nn.Module):
    """The l1 norm of the orthonormal wavelet details, averaged over all shifts of the picture."""

    scales: Tensor

    def __init__(self, wavelets: StationaryWavelets) -> None:
        super().__init__()
        self.wavelets = wavelets
        self.register_buffer("scales", wavelets.band_scales(), persistent=False)

    def analyse(self, images: Tensor) -> Tensor:
        return self.wavelets.forward(images)

    def synthesise(self, coefficients: Tensor) -> Tensor:
        return self.wavelets.adjoint(coefficients)

    def shrink(self, coefficients: Tensor, threshold: Tensor | float) -> Tensor:
        return soft_threshold(coefficients, threshold * self.scales)
