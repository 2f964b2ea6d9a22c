"""Compiled CPU loops for backward warping and its adjoint. They match `grid_sample`.

On a CPU `grid_sample` is a quarter of a training step, mostly for a gradient to the flow that is
seldom wanted. The loops release the GIL. Pictures are `[B, H, W]` for the bicubic pair and
`[B, H, W, C]` for the bilinear pair; flows are `[B, 2, H, W]`.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float32]

_compiled = njit(nogil=True, cache=True, fastmath={"contract", "reassoc"}, error_model="numpy")
_f = np.float32


@_compiled
def _locate(shift: Floats, start: int, step: int, length: int, cell: Floats, part: Floats) -> None:
    """Split a row of positions into whole pixels and fractions. NaN lands on the border."""
    for x in range(len(shift)):
        position = _f(start + step * x) + shift[x]
        position = position if position > _f(-2) else _f(-2)
        position = position if position < _f(length + 1) else _f(length + 1)
        cell[x] = np.floor(position)
        part[x] = position - cell[x]


@_compiled
def _cubic_weights(part: Floats, weights: Floats) -> None:
    """Keys' four weights for a = -0.75."""
    for x in range(len(part)):
        t = part[x]
        u = _f(1) - t
        weights[0, x] = _f(-0.75) * t * u * u
        weights[1, x] = (_f(1.25) * t - _f(2.25)) * t * t + _f(1)
        weights[2, x] = (_f(1.25) * u - _f(2.25)) * u * u + _f(1)
        weights[3, x] = _f(-0.75) * u * t * t


@_compiled
def bicubic(source: Floats, flow: Floats, warped: Floats, adjoint: bool) -> None:
    """Fill `warped` from `source`, or with `adjoint`, add `warped` back into `source`.

    `source` has a border of `BICUBIC_BORDER` pixels, which spares the loop all bounds checks.
    """
    batch, height, width = warped.shape
    columns, rows, part = np.empty(width, _f), np.empty(width, _f), np.empty(width, _f)
    across, down = np.empty((4, width), _f), np.empty((4, width), _f)
    pitch = np.uint64(source.shape[2])
    for b in range(batch):
        flat = source[b].reshape(-1)
        for y in range(height):
            _locate(flow[b, 0, y], 0, 1, width, columns, part)
            _cubic_weights(part, across)
            _locate(flow[b, 1, y], y, 0, height, rows, part)
            _cubic_weights(part, down)
            line = warped[b, y]
            for x in range(width):
                corner = np.uint64(int(rows[x]) + 3) * pitch + np.uint64(int(columns[x]) + 3)
                total = _f(0)
                for j in range(4):
                    left = corner + np.uint64(j) * pitch
                    if adjoint:
                        for i in range(4):
                            flat[left + np.uint64(i)] += line[x] * down[j, x] * across[i, x]
                    else:
                        row_total = _f(0)
                        for i in range(4):
                            row_total += flat[left + np.uint64(i)] * across[i, x]
                        total += row_total * down[j, x]
                if not adjoint:
                    line[x] = total


BICUBIC_BORDER = 4


@_compiled
def bilinear(source: Floats, flow: Floats, warped: Floats, adjoint: bool) -> None:
    """Fill `warped` from `source`, or with `adjoint`, add `warped` back into `source`."""
    batch, height, width, channels = warped.shape
    columns, rows = np.empty(width, _f), np.empty(width, _f)
    across, down = np.empty(width, _f), np.empty(width, _f)
    for b in range(batch):
        picture = source[b]
        for y in range(height):
            _locate(flow[b, 0, y], 0, 1, width, columns, across)
            _locate(flow[b, 1, y], y, 0, height, rows, down)
            line = warped[b, y]
            for x in range(width):
                column, row = int(columns[x]), int(rows[x])
                left = np.uint64(min(max(column, 0), width - 1))
                right = np.uint64(min(max(column + 1, 0), width - 1))
                top = np.uint64(min(max(row, 0), height - 1))
                bottom = np.uint64(min(max(row + 1, 0), height - 1))
                u, v = across[x], down[x]
                w00, w01, w10, w11 = (
                    (_f(1) - v) * (_f(1) - u),
                    (_f(1) - v) * u,
                    v * (_f(1) - u),
                    v * u,
                )
                if adjoint:
                    for c in range(channels):
                        picture[top, left, c] += w00 * line[x, c]
                        picture[top, right, c] += w01 * line[x, c]
                        picture[bottom, left, c] += w10 * line[x, c]
                        picture[bottom, right, c] += w11 * line[x, c]
                else:
                    for c in range(channels):
                        upper = w00 * picture[top, left, c] + w01 * picture[top, right, c]
                        lower = w10 * picture[bottom, left, c] + w11 * picture[bottom, right, c]
                        line[x, c] = upper + lower
