"""Refines a flow against a high-resolution estimate of the frame that it leads to.

Two low-resolution frames alias differently, which misleads any estimator that compares them. The
estimate has little aliasing, so it predicts what the new frame would hold under a given motion.
Fitting to it also takes back the misalignment that it has gathered on earlier frames.
"""

from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vsr.flow.pyramid import Constraint, solve_normal_equations
from vsr.ops.compiled import Floats, Span, compiled, is_plain, share_out
from vsr.ops.degradation import Degradation
from vsr.ops.kernels import BICUBIC, BILINEAR, stretched
from vsr.ops.warp_kernels import inside, locate_block

_WINDOW = Degradation(1, stretched(BILINEAR, 4))
_OUTLIER = 8.0  # residuals beyond this many levels lose their weight
_DAMPING = 10.0
_LONGEST_STEP = 0.5  # pixels; the linearisation holds no further
_f = np.float32


def reach(steps: int) -> int:
    """How far `register` looks around a pixel, and moves it."""
    return steps and 3 + 4 * steps


def register(frame: Tensor, estimate: Tensor, flow: Tensor, *, scale: int, steps: int) -> Tensor:
    """Lucas-Kanade steps that bring the reduction of the warped `estimate` closer to `frame`.

    A gradient passes to `flow` as if the correction were a constant.
    """
    if not steps:
        return flow
    # The reduction without its decimation: pixel `scale * i` of this is pixel `i` of that.
    blurred = Degradation(1, stretched(BICUBIC, scale), (scale - 1) / 2)(estimate.detach())
    for _ in range(steps):
        start = flow.detach().contiguous()
        sums = _WINDOW(_weighted_products(frame.detach(), blurred, start, scale))
        step = solve_normal_equations(sums, start, _DAMPING) - start
        flow = flow + step.clamp_(-_LONGEST_STEP, _LONGEST_STEP)
    return flow


def _weighted_products(frame: Tensor, blurred: Tensor, flow: Tensor, scale: int) -> Tensor:
    if is_plain(frame, blurred, flow):
        products = frame.new_empty(len(frame), 5, *frame.shape[-2:])
        arrays = (each.contiguous().numpy() for each in (frame, blurred, flow, products))
        for own in zip(*arrays, strict=True):
            share_out(partial(_fill_products, *own, scale), *frame.shape[-2:])
        return products
    height, width = frame.shape[-2:]
    x = scale * (flow[:, 0] + torch.arange(width, device=flow.device)) + 0.5
    y = scale * (flow[:, 1] + torch.arange(height, device=flow.device)[:, None]) + 0.5

    def sample(right: int, down: int) -> Tensor:
        grid = torch.stack([(x + right) / (scale * width), (y + down) / (scale * height)], -1)
        return functional.grid_sample(blurred, 2 * grid - 1, "bilinear", "border", False) * 255

    gradient = torch.cat([sample(1, 0) - sample(-1, 0), sample(0, 1) - sample(0, -1)], 1)
    gradient = gradient * (scale / 2)
    residual = sample(0, 0) - 255 * frame
    constraint = Constraint(gradient, residual - (gradient * flow).sum(1, keepdim=True))
    return constraint.products() / (1 + (residual / _OUTLIER).square())


@compiled
def _fill_products(
    frame: Floats, blurred: Floats, flow: Floats, products: Floats, scale: int, rows: Span
) -> None:
    picture = blurred[0]
    height, width = picture.shape
    for y in range(rows[0], rows[1]):
        for x in range(frame.shape[2]):
            dx, dy = flow[0, y, x], flow[1, y, x]
            column, u = locate_block(x, dx, scale, width)
            row, v = locate_block(y, dy, scale, height)
            x0, x1 = inside(column - 1, width), inside(column, width)
            x2, x3 = inside(column + 1, width), inside(column + 2, width)
            y0, y1 = inside(row - 1, height), inside(row, height)
            y2, y3 = inside(row + 1, height), inside(row + 2, height)
            above = _mix(picture[y0, x1], picture[y0, x2], u)
            upper = _mix(picture[y1, x1], picture[y1, x2], u)
            lower = _mix(picture[y2, x1], picture[y2, x2], u)
            below = _mix(picture[y3, x1], picture[y3, x2], u)
            before = _mix(picture[y1, x0], picture[y2, x0], v)
            left = _mix(picture[y1, x1], picture[y2, x1], v)
            right = _mix(picture[y1, x2], picture[y2, x2], v)
            after = _mix(picture[y1, x3], picture[y2, x3], v)
            across = _mix(right - before, after - left, u) * _f(255 * scale / 2)
            down = _mix(lower - above, below - upper, v) * _f(255 * scale / 2)
            residual = _f(255) * (_mix(upper, lower, v) - frame[0, y, x])
            weight = _f(1) / (_f(1) + residual * residual * _f(1 / _OUTLIER**2))
            offset = residual - across * dx - down * dy
            products[0, y, x] = weight * across * across
            products[1, y, x] = weight * down * down
            products[2, y, x] = weight * across * down
            products[3, y, x] = weight * across * offset
            products[4, y, x] = weight * down * offset


@compiled
def _mix(start: np.float32, end: np.float32, share: np.float32) -> np.float32:
    return start + share * (end - start)
