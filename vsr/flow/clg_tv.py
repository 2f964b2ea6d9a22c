"""Local-global flow with total variation, after Drulea and Nedevschi (ITSC 2011)."""

from itertools import product

import torch
from torch import Tensor
from torch.nn import functional

from vsr.errors import SettingError
from vsr.flow.pyramid import CoarseToFine, Constraint, derivatives, solve_normal_equations

_RADIUS, _SPATIAL_SIGMA, _RANGE_SIGMA = 2, 1.5, 25.0  # of the bilateral window
_EDGE = 50.0  # a gradient of this many levels a pixel weakens the smoothing e times
_DUAL_STEP = 0.25


class ClgTv(CoarseToFine):
    """Minimises `fidelity * (bilateral window * residual^2) + edge weight * |grad flow|`.

    The two terms get a copy of the flow each, tied by `|fitted - flow|^2 / (2 coupling)`, and take
    turns. The first is Lucas-Kanade's 2x2 system. The second is a step of Chambolle's projection:

        flow = fitted + coupling * div(dual)
        dual = project(dual + grad(flow) / (4 coupling)),   onto |dual| <= edge weight
    """

    def __init__(
        self,
        *,
        fidelity: float = 0.2,
        coupling: float = 0.15,
        iterations: int = 10,
        levels: int = 6,
        finest_scale: int = 0,
        warps: int = 3,
        reach: int = 6,
    ) -> None:
        super().__init__(levels=levels, finest_scale=finest_scale, warps=warps, reach=reach)
        if not (fidelity > 0 and coupling > 0) or iterations < 1:
            raise SettingError("CLG-TV needs a positive fidelity, coupling and iterations")
        self.fidelity, self.coupling, self.iterations = fidelity, coupling, iterations

    def solve(self, constraint: Constraint, flow: Tensor, first: Tensor) -> Tensor:
        sums = _bilateral_mean(constraint.products(), first)
        bound = (derivatives(first).square().sum(1, keepdim=True).sqrt() / -_EDGE).exp()
        tie = 1 / (2 * self.coupling * self.fidelity)
        across, down = torch.zeros_like(flow), torch.zeros_like(flow)
        for _ in range(self.iterations):
            # The last column of `across` and row of `down` stay zero, so rolling wraps nothing.
            divergence = across - across.roll(1, -1) + down - down.roll(1, -2)
            flow = solve_normal_equations(sums, flow, tie).add_(divergence, alpha=self.coupling)
            across[..., :-1].add_(flow.diff(dim=-1), alpha=_DUAL_STEP / self.coupling)
            down[..., :-1, :].add_(flow.diff(dim=-2), alpha=_DUAL_STEP / self.coupling)
            excess = ((across.square() + down.square()).sqrt_() / bound).clamp_min_(1)
            across, down = across / excess, down / excess
        return flow


def _bilateral_mean(values: Tensor, guide: Tensor) -> Tensor:
    """A local mean of `values` that does not reach across the edges of `guide`."""
    height, width = guide.shape[-2:]
    padded = functional.pad(torch.cat([guide, values], 1), [_RADIUS] * 4, mode="replicate")
    total, weights = torch.zeros_like(values), torch.zeros_like(guide)
    for top, left in product(range(2 * _RADIUS + 1), repeat=2):
        near = padded[..., top : top + height, left : left + width]
        far = ((top - _RADIUS) ** 2 + (left - _RADIUS) ** 2) / _SPATIAL_SIGMA**2
        weight = ((near[:, :1] - guide) / _RANGE_SIGMA).square_().add_(far).div_(-2).exp_()
        total.addcmul_(near[:, 1:], weight)
        weights += weight
    return total / weights
