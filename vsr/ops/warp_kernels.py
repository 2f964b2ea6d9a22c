"""CPU loops for backward warping and its adjoint. They match `grid_sample`.

On a CPU `grid_sample` is a quarter of a training step, mostly for a gradient to the flow that is
seldom wanted. Each function fills `warped` from `source`, or with `adjoint` adds `warped` back
into `source`, without the GIL. Pictures are `[B, H, W, C]` and flows `[B, 2, H, W]`.
"""

import cv2
import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float32]

_compiled = njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")
_f = np.float32


def bicubic(source: Floats, flow: Floats, warped: Floats, adjoint: bool) -> None:
    """Keys' cubic with a = -0.75, for one channel."""
    for picture, (dx, dy), result in zip(source[..., 0], flow, warped[..., 0], strict=True):
        if adjoint:
            _scatter_bicubic(picture, dx, dy, result)
        else:
            mode = cv2.INTER_CUBIC | cv2.WARP_RELATIVE_MAP
            cv2.remap(picture, dx, dy, mode, result, cv2.BORDER_REPLICATE)


@_compiled
def _locate(position: np.float32, length: int) -> tuple[int, np.float32]:
    """A position's whole pixel and fraction. NaN lands on the border."""
    position = position if position > _f(-2) else _f(-2)
    position = position if position < _f(length + 1) else _f(length + 1)
    whole = np.floor(position)
    return int(whole), position - whole


@_compiled
def _inside(index: int, length: int) -> np.uint64:
    return np.uint64(min(max(index, 0), length - 1))


@_compiled
def _cubic_weights(t: np.float32) -> tuple[np.float32, ...]:
    u = _f(1) - t
    return (
        _f(-0.75) * t * u * u,
        (_f(1.25) * t - _f(2.25)) * t * t + _f(1),
        (_f(1.25) * u - _f(2.25)) * u * u + _f(1),
        _f(-0.75) * u * t * t,
    )


@_compiled
def _scatter_bicubic(picture: Floats, dx: Floats, dy: Floats, warped: Floats) -> None:
    height, width = warped.shape
    for y in range(height):
        for x in range(width):
            column, across = _locate(_f(x) + dx[y, x], width)
            row, down = _locate(_f(y) + dy[y, x], height)
            column_weights, row_weights = _cubic_weights(across), _cubic_weights(down)
            for j in range(4):
                line, value = _inside(row - 1 + j, height), warped[y, x] * row_weights[j]
                for i in range(4):
                    picture[line, _inside(column - 1 + i, width)] += value * column_weights[i]


@_compiled
def bilinear(source: Floats, flow: Floats, warped: Floats, adjoint: bool) -> None:
    """For any number of channels."""
    batch, height, width, channels = warped.shape
    for b in range(batch):
        picture, result = source[b], warped[b]
        for y in range(height):
            for x in range(width):
                column, u = _locate(_f(x) + flow[b, 0, y, x], width)
                row, v = _locate(_f(y) + flow[b, 1, y, x], height)
                left, right = _inside(column, width), _inside(column + 1, width)
                top, bottom = _inside(row, height), _inside(row + 1, height)
                w00, w01 = (_f(1) - v) * (_f(1) - u), (_f(1) - v) * u
                w10, w11 = v * (_f(1) - u), v * u
                if adjoint:
                    for c in range(channels):
                        picture[top, left, c] += w00 * result[y, x, c]
                        picture[top, right, c] += w01 * result[y, x, c]
                        picture[bottom, left, c] += w10 * result[y, x, c]
                        picture[bottom, right, c] += w11 * result[y, x, c]
                else:
                    for c in range(channels):
                        upper = w00 * picture[top, left, c] + w01 * picture[top, right, c]
                        lower = w10 * picture[bottom, left, c] + w11 * picture[bottom, right, c]
                        result[y, x, c] = upper + lower
