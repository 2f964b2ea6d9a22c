"""The terms of `vsr.flow.registration`'s normal equations, in one compiled pass."""

from functools import partial

import numpy as np
from torch import Tensor

from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, compiled, inlined, share_out
from vsr.ops.cpu.support.vectors import LANES, constant, load, store
from vsr.ops.cpu.warp_kernels import inside, locate_block

_f, _u = np.float32, np.uint64


def weighted_products(
    frame: Tensor, blurred: Tensor, flow: Tensor, scale: int, outlier: float
) -> Tensor:
    """`[B, 5, H, W]`: `xx, yy, xy, xt, yt`, each times `1 / (1 + (residual / outlier) ** 2)`."""
    products = buffers.empty((len(frame), 5, *frame.shape[-2:]))
    arrays = (each.contiguous().numpy() for each in (frame, blurred, flow, products))
    for own in zip(*arrays, strict=True):
        share_out(partial(_fill_products, *own, scale, _f(outlier**-2)), *frame.shape[-2:])
    return products


@compiled
def _fill_products(
    frame: Floats,
    blurred: Floats,
    flow: Floats,
    products: Floats,
    scale: int,
    falloff: np.float32,
    rows: Span,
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
            weight = _f(1) / (_f(1) + residual * residual * falloff)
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
