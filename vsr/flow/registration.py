"""Refines a flow against a high-resolution estimate of the frame that it leads to.

Two low-resolution frames alias differently, which misleads any estimator that compares them. The
estimate has little aliasing, so it predicts what the new frame would hold under a given motion.
Fitting to it also takes back the misalignment that it has gathered on earlier frames.
"""

import torch
from torch import Tensor
from torch.nn import functional

from vsr.flow.pyramid import Constraint, solve_normal_equations
from vsr.ops.backend import can_use_kernels, torch_as_fallback
from vsr.ops.degradation import Degradation
from vsr.ops.grid import displaced_centres, normalised_grid
from vsr.ops.resampling.kernels import BICUBIC, BILINEAR, stretched

_WINDOW = Degradation(1, stretched(BILINEAR, 4))
_BLOCK_MEAN, _BLOCK_WINDOW = Degradation.resizing(2, "box"), Degradation(1, stretched(BILINEAR, 2))
_OUTLIER = 8.0  # residuals beyond this many levels lose their weight
_DAMPING = 10.0
_LONGEST_STEP = 0.5  # pixels; the linearisation holds no further


def reach(steps: int) -> int:
    """How far `register` looks around a pixel, and moves it."""
    return steps and 3 + 4 * steps


def register(frame: Tensor, estimate: Tensor, flow: Tensor, *, scale: int, steps: int) -> Tensor:
    """Lucas-Kanade steps that bring the reduction of the warped `estimate` closer to `frame`.

    A gradient passes to `flow` as if the correction were a constant.
    """
    if not steps:
        return flow
    blurred = _blurred(estimate, scale)
    for _ in range(steps):
        start = flow.detach().contiguous()
        sums = _WINDOW(_weighted_products(frame.detach(), blurred, start, scale))
        step = solve_normal_equations(sums, start, _DAMPING) - start
        flow = flow + step.clamp_(-_LONGEST_STEP, _LONGEST_STEP)
    return flow


@torch.no_grad()
def register_blocks(frame: Tensor, estimate: Tensor, flow: Tensor, steps: int) -> Tensor:
    """`register` at x2, of a flow that has one vector for each 2x2 block, and counts in blocks."""
    if not steps:
        return flow
    blurred, flow = _blurred(estimate, 2), 2 * flow
    for _ in range(steps):
        products = _weighted_products(frame, blurred, functional.interpolate(flow, None, 2.0), 2)
        solved = solve_normal_equations(_BLOCK_WINDOW(_BLOCK_MEAN(products)), flow, _DAMPING)
        flow = flow + (solved - flow).clamp_(-_LONGEST_STEP, _LONGEST_STEP)
    return flow / 2


def _blurred(estimate: Tensor, scale: int) -> Tensor:
    """The reduction without its decimation: pixel `scale * i` of this is pixel `i` of that."""
    return Degradation(1, stretched(BICUBIC, scale), (scale - 1) / 2)(estimate.detach())


def _weighted_products(frame: Tensor, blurred: Tensor, flow: Tensor, scale: int) -> Tensor:
    if can_use_kernels(frame, blurred, flow):
        with torch_as_fallback():
            from vsr.flow.cpu.registration import weighted_products

            return weighted_products(frame, blurred, flow, scale, _OUTLIER)
    # Pixel `i` of the frame is pixel `scale * i` of `blurred`.
    x, y = (scale * (axis - 0.5) + 0.5 for axis in displaced_centres(flow))
    # One call samples there, and a pixel to each side.
    left, right, above, below = x - 1, x + 1, y - 1, y + 1
    across, down = torch.stack([x, left, right, x, x], 1), torch.stack([y, y, y, above, below], 1)
    grid = normalised_grid(across, down, blurred).flatten(1, 2)
    samples = functional.grid_sample(blurred, grid, "bilinear", "border", False) * 255
    samples = samples.view_as(across)
    gradient = (samples[:, 2::2] - samples[:, 1::2]) * (scale / 2)
    residual = samples[:, :1] - 255 * frame
    constraint = Constraint(gradient, residual - (gradient * flow).sum(1, keepdim=True))
    return constraint.products() / (1 + (residual / _OUTLIER).square())
