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
from vsr.ops.cpu.compiled import Floats, Span, compiled, inlined, is_plain, share_out
from vsr.ops.cpu.vectors import LANES, constant, load, store
from vsr.ops.cpu.warp_kernels import inside, locate_block
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import BICUBIC, BILINEAR, stretched

_WINDOW = Degradation(1, stretched(BILINEAR, 4))
_OUTLIER = 8.0  # residuals beyond this many levels lose their weight
_DAMPING = 10.0
_LONGEST_STEP = 0.5  # pixels; the linearisation holds no further
_f, _u = np.float32, np.uint64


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
    picture, count = blurred[0], frame.shape[2]
    height, width = picture.shape
    patch, fractions = np.zeros((4, LANES), np.float32), np.empty(count, np.float32)
    values, slopes = np.empty(4 * count + LANES, _f), np.empty(4 * count + LANES, _f)
    for y in range(rows[0], rows[1]):
        for x in range(count):
            column, fractions[x] = locate_block(x, flow[0, y, x], scale, width)
            row, v = locate_block(y, flow[1, y, x], scale, height)
            if 1 <= column <= width - LANES + 1 and 1 <= row <= height - 3:
                _mix_rows(picture, (row - 1) * width + column - 1, v, values, slopes, 4 * x)
                continue
            for j in range(4):
                for i in range(4):
                    patch[j, i] = picture[
                        inside(row - 1 + j, height), inside(column - 1 + i, width)
                    ]
            _mix_rows(patch, 0, v, values, slopes, 4 * x)
        for x in range(count):
            at, u = 4 * x, fractions[x]
            before, left, right = values[_u(at)], values[_u(at + 1)], values[_u(at + 2)]
            across = _mix(right - before, values[_u(at + 3)] - left, u) * _f(255 * scale / 2)
            down = _mix(slopes[_u(at + 1)], slopes[_u(at + 2)], u) * _f(255 * scale / 2)
            residual = _f(255) * (_mix(left, right, u) - frame[0, y, x])
            weight = _f(1) / (_f(1) + residual * residual * _f(1 / _OUTLIER**2))
            offset = residual - across * flow[0, y, x] - down * flow[1, y, x]
            products[0, y, x] = weight * across * across
            products[1, y, x] = weight * down * down
            products[2, y, x] = weight * across * down
            products[3, y, x] = weight * across * offset
            products[4, y, x] = weight * down * offset


@inlined
def _mix_rows(
    picture: Floats, corner: int, share: np.float32, values: Floats, slopes: Floats, at: int
) -> None:
    """Between the middle two of four rows. The next pixel overwrites all but four columns."""
    step, weight = picture.shape[1], constant(share)
    above, upper = load(picture, corner), load(picture, corner + step)
    lower, below = load(picture, corner + 2 * step), load(picture, corner + 3 * step)
    store(values, at, upper + weight * (lower - upper))
    store(slopes, at, lower - above + weight * (below - upper - lower + above))


@compiled
def _mix(start: np.float32, end: np.float32, share: np.float32) -> np.float32:
    return start + share * (end - start)
