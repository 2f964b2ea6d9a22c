"""ADMM (Boyd et al., 2011) for Eq. 18 of Borsoi (2019)::

    minimise  |y - A x|^2 + smoothing |S (x - p)|^2 + weight g(K x)

The split is `z = K x`, with the scaled multiplier `u`. One iteration is::

    z  = prox(K x + u)                  of g, at the threshold weight / (2 penalty)
    u += K x - z
    v  = x - K' (K x - z + u)
    x  = argmin |y - A x|^2 + smoothing |S (x - p)|^2 + penalty |x - v|^2

For wavelets `K'K = I`, so `v = K' (z - u)` and this is the textbook method. For total variation it
is linearised ADMM (Parikh and Boyd, 2014), which has the same minimum and the same linear step.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from torch import Tensor

from vsr.solvers.linear_step import LinearStep
from vsr.solvers.priors import Prior


class Iteration(NamedTuple):
    """The two maps of one iteration. A plain solver repeats them; an unrolled one learns them."""

    proximal: Callable[[Tensor], Tensor]
    linear: LinearStep


def admm(
    observed: Tensor,
    predicted: Tensor,
    start: Tensor,
    prior: Prior,
    iterations: Iterable[Iteration],
    *,
    tolerance: float = 0.0,
) -> Tensor:
    """`x` for `y = observed` and `p = predicted`, all `[B, 1, H, W]` at their own resolutions.

    It stops early once `K x - z` and the change of `x`, which are the primal residual and a
    multiple of the dual one, both have a root mean square within `tolerance` in every picture.
    """
    estimate, misfit = start, None
    multiplier: Tensor | float = 0.0
    for proximal, linear in iterations:
        shifted = prior.analyse(estimate) + multiplier
        updated = shifted - proximal(shifted)
        gap, multiplier, previous = updated - multiplier, updated, estimate
        anchor = estimate - prior.synthesise(gap + multiplier)
        estimate, misfit = linear(observed, predicted, anchor, misfit)
        limit = tolerance * estimate[0].numel() ** 0.5
        if tolerance and _within(estimate - previous, limit) and _within(gap, limit):
            break
    return estimate


def _within(values: Tensor, limit: float) -> bool:
    return bool((values.flatten(1).norm(dim=1) <= limit).all())
