"""The monotone + Lipschitz forward-backward-forward method (Combettes and Pesquet, 2012).

It minimises `f(x) + sum_i g_i(A_i x)` for convex `f` and `g_i`, and inverts no operator. With one
dual variable `v_i` for each term, a primal step `t` and dual steps `s_i`, an iteration is

    p   = prox_{t f}(x - t sum_i A_i' v_i)
    q_i = prox_{s_i g_i*}(v_i + s_i A_i x)
    x  <- p - t sum_i A_i' (q_i - v_i)
    v_i <- q_i + s_i A_i (p - x)

It converges when all steps equal one `gamma < 1 / sqrt(sum_i |A_i|^2)`. The method's Lipschitz term
is left out, since a quadratic serves as well as one more `g_i`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

Step = Tensor | float
#: `prox(values, step)` minimises `step * penalty(x) + |x - values|^2 / 2`.
Prox = Callable[[Tensor, Step], Tensor]

_MARGIN = 0.05


@dataclass(frozen=True)
class Term:
    """`g(A x)`: the operator, its adjoint, a bound on its norm, and the proximal map of `g`."""

    forward: Callable[[Tensor], Tensor]
    adjoint: Callable[[Tensor], Tensor]
    norm: float
    prox: Prox


class Point(NamedTuple):
    """The state between iterations. `estimate` is `p`, which unlike `primal` satisfies `f`."""

    estimate: Tensor
    primal: Tensor
    duals: list[Tensor]


def starting_point(start: Tensor, terms: Sequence[Term]) -> Point:
    """`start`, with zero duals."""
    return Point(start, start, [torch.zeros_like(term.forward(start)) for term in terms])


def safe_step(terms: Sequence[Term]) -> float:
    """A step just inside the bound that the stacked operators' norm sets."""
    return (1 - _MARGIN) / sum(term.norm**2 for term in terms) ** 0.5


def iterate(
    point: Point, prox: Prox, terms: Sequence[Term], step: Step, dual_steps: Sequence[Step]
) -> Point:
    """One iteration. `prox` is that of `f`."""
    pull = sum(term.adjoint(dual) for term, dual in zip(terms, point.duals, strict=True))
    estimate = prox(point.primal - step * pull, step)
    primal, move, duals = estimate, estimate - point.primal, []
    for term, dual, dual_step in zip(terms, point.duals, dual_steps, strict=True):
        # Moreau's identity gives the conjugate's map from the term's own.
        probe = dual / dual_step + term.forward(point.primal)
        trial = dual_step * (probe - term.prox(probe, 1 / dual_step))
        primal = primal - step * term.adjoint(trial - dual)
        duals.append(trial + dual_step * term.forward(move))
    return Point(estimate, primal, duals)


def minimise(
    start: Tensor, prox: Prox, terms: Sequence[Term], *, iterations: int, tolerance: float = 0.0
) -> Tensor:
    """Iterate until no item on the first axis moves by more than `tolerance` on average."""
    point, step = starting_point(start, terms), safe_step(terms)
    for _ in range(iterations):
        previous, point = point.primal, iterate(point, prox, terms, step, [step] * len(terms))
        if tolerance and (point.primal - previous).abs().flatten(1).mean(1).max() <= tolerance:
            break
    return point.estimate
