"""The terms of Eq. 21, as the solver takes them. Each operator is scaled to a norm of about 1."""

import torch
from torch import Tensor

from vsr.methods.fusion.copies import Copy
from vsr.methods.fusion.reduction import Reduction
from vsr.methods.fusion.transform import BlockTransform
from vsr.ops.gradient import GRADIENT_NORM, gradient, gradient_adjoint
from vsr.solvers.mlfbf import Step, Term

_NOISE_MARGIN = 2  # standard deviations added to each interval
_NO_BOUND = 1e3
_NEWTON_STEPS = 10


def data_term(copy: Copy, weights: Tensor, interval: Tensor | float) -> Term:
    """Eqs. 15 and 16: `|T L x - c|^2 / 2` under `weights`, within `interval` steps of `c`.

    The paper's `c` is `T prediction + z`, for the dequantised levels `z`. That is the transform of
    the decoded picture, so neither is needed on its own.
    """
    reduction, coding, gain = copy.reduction, copy.coding, copy.reduction.ratio
    transform = BlockTransform(coding.units, copy.pixels) if coding else None
    centre = gain * (transform.forward(copy.pixels) if transform else copy.pixels)
    reach = torch.full_like(centre, _NO_BOUND)
    if coding:
        width = interval * coding.steps + _NOISE_MARGIN * copy.noise_std
        reach = torch.where(coding.bounded, gain * width, reach)

    def forward(images: Tensor) -> Tensor:
        reduced = gain * reduction.forward(images)
        return transform.forward(reduced) if transform else reduced

    def adjoint(values: Tensor) -> Tensor:
        return reduction.adjoint(gain * (transform.adjoint(values) if transform else values))

    def prox(values: Tensor, step: Step) -> Tensor:
        return centre + ((values - centre) / (1 + step * weights)).clamp(-reach, reach)

    return Term(forward, adjoint, gain * reduction.norm, prox)


def resampling_prior(reduction: Reduction, weight: Tensor | float) -> Term:
    """Eq. 19: `weight |(Id - H L) x|^2 / 2`."""
    return Term(
        reduction.detail,
        reduction.detail_adjoint,
        reduction.detail_norm,
        lambda values, step: values / (1 + step * weight),
    )


def variation_bound(bound: Tensor) -> Term:
    """Eq. 18: the total variation of each frame is at most `bound`, which is `[B, 1]`."""
    radius = bound[..., None, None, None] / GRADIENT_NORM
    return Term(
        lambda images: gradient(images) / GRADIENT_NORM,
        lambda values: gradient_adjoint(values) / GRADIENT_NORM,
        1.0,
        lambda values, _: project_to_variation_ball(values, radius),
    )


def project_to_variation_ball(differences: Tensor, radius: Tensor) -> Tensor:
    """Shorten all vectors of `[..., 2, H, W]` by one amount, until they sum to at most `radius`.

    The sum is convex and piecewise linear in that amount, so Newton's method closes in from below.
    """
    lengths = (differences.square().sum(-3, keepdim=True) + 1e-20).sqrt()
    threshold = torch.zeros_like(radius)
    for left in reversed(range(_NEWTON_STEPS)):
        # The last step is exact once the active set is right, so it alone carries the gradient.
        with torch.set_grad_enabled(torch.is_grad_enabled() and not left):
            remaining = (lengths - threshold).relu()
            active = remaining.sign().sum((-2, -1), keepdim=True).clamp_min(1)
            excess = remaining.sum((-2, -1), keepdim=True) - radius
            threshold = (threshold + excess / active).relu()
    return differences * (1 - threshold / lengths).relu()
