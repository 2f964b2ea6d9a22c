"""Eq. 21 for one batch of frames, with the solver's terms built from the copies."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, pad

from vsr.methods.fusion.copies import Copy, blend
from vsr.methods.fusion.terms import data_term, resampling_prior, variation_bound
from vsr.ops.gradient import gradient, total_variation
from vsr.solvers.mlfbf import Step, Term

_LEVEL = 1 / 255
# Scaling the objective leaves its minimiser alone, but sets how fast the solver gets there.
_BEST_DATA_WEIGHT = 4.0
# A start's squared error is taken as one level, plus this share of its local squared gradient.
_EDGE_ERROR, _EDGE_WINDOW = 0.05, 5
_LOSSLESS_EXTRA_VARIATION = 0.2


class Weights(NamedTuple):
    """The settings of the objective; `Lfbf` explains each."""

    interval: Tensor | float
    zero_weight: Tensor | float
    skipped_weight: Tensor | float
    start_weight: Tensor | float
    variation: Tensor | float


class Problem:
    """Minimise `f(x) + sum(terms)`, where `f` holds the range and the pull towards the start."""

    def __init__(
        self,
        copies: Sequence[Copy],
        start: Tensor | None,
        weights: Weights,
        resampling_weight: float = 0.0,
    ) -> None:
        sizes = {copy.reduction.large for copy in copies}
        if len(sizes) != 1 or (start is not None and tuple(start.shape[-2:]) not in sizes):
            shape = None if start is None else tuple(start.shape)
            raise ValueError(f"the copies' sizes {sizes} and the start's {shape} must be one size")
        self.interpolated = start is None
        if start is None:
            start = blend(copies, [copy.reduction.interpolate(copy.pixels) for copy in copies])
        self.start = start
        #: The best copy's squared error, `[B, 1, 1, 1]`.
        self.variance = torch.stack([copy.variance for copy in copies]).amin(0)
        unit = torch.stack([copy.variance * copy.reduction.ratio**2 for copy in copies]).amin(0)
        unit = _BEST_DATA_WEIGHT * unit

        self.data_terms = [
            data_term(copy, unit * _precisions(copy, weights), weights.interval) for copy in copies
        ]
        self.resampling_terms = [
            resampling_prior(copy.reduction, _BEST_DATA_WEIGHT * resampling_weight)
            for copy in copies
            if resampling_weight and self.interpolated and copy.reduction.ratio > 1
        ]
        # Clean copies hold real detail that the start lacks, and no noise to keep out.
        extra = _LOSSLESS_EXTRA_VARIATION / (1 + self.variance[..., 0, 0] / _LEVEL**2)
        self.variation_term = variation_bound((weights.variation + extra) * total_variation(start))
        self.pull = weights.start_weight * unit / _expected_error(start)

    @property
    def terms(self) -> list[Term]:
        return [*self.data_terms, *self.resampling_terms, self.variation_term]

    def prox(self, values: Tensor, step: Step) -> Tensor:
        """Of `f`: a weighted distance to the start, inside the range of Eq. 17."""
        return (self.start + (values - self.start) / (1 + step * self.pull)).clamp(0, 1)


def _precisions(copy: Copy, weights: Weights) -> Tensor:
    """The paper's `alpha` for each coefficient, as the data term's scaled operator needs it."""
    precisions = 1 / (copy.variances * copy.reduction.ratio**2)
    if copy.coding is None:
        return precisions
    of_zeros = torch.where(copy.coding.skipped, weights.skipped_weight, weights.zero_weight)
    return precisions * torch.where(copy.coding.nonzero, 1.0, of_zeros)


def _expected_error(start: Tensor) -> Tensor:
    """An enlargement is nearly right where it is flat, and least so at edges and in texture."""
    edges = gradient(start).square().sum(-3)
    padded = pad(edges, [_EDGE_WINDOW // 2] * 4, mode="replicate")
    return _LEVEL**2 + _EDGE_ERROR * avg_pool2d(padded, _EDGE_WINDOW, 1)
