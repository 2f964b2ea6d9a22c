"""CPU loops for backward warping and its adjoint. They match `grid_sample`.

On a CPU `grid_sample` is a quarter of a training step, mostly for a gradient to the flow that is
seldom wanted. Each function fills `warped` from `source`, or with `adjoint` adds `warped` back
into `source`, without the GIL. Pictures are `[B, H, W, C]` and flows `[B, 2, H, W]`.
"""

from functools import partial

import cv2
import numpy as np

from vsr.ops.cpu.support.compiled import Floats, Span, compiled, inlined, share_out
from vsr.ops.cpu.support.vectors import LANES, Vector, constant, load, store

_f = np.float32


def bicubic(source: Floats, flow: Floats, warped: Floats, adjoint: bool) -> None:
    """Keys' cubic with a = -0.75, for one channel."""
    for picture, (dx, dy), result in zip(source[..., 0], flow, warped[..., 0], strict=True):
        if adjoint:
            _scatter_bicubic(picture, dx, dy, result)
        else:
            mode = cv2.INTER_CUBIC | cv2.WARP_RELATIVE_MAP
            cv2.remap(picture, dx, dy, mode, result, cv2.BORDER_REPLICATE)


@compiled
def locate(position: np.float32, length: int) -> tuple[int, np.float32]:
    """A position's whole pixel and fraction. NaN lands on the border."""
    position = position if position > _f(-2) else _f(-2)
    position = position if position < _f(length + 1) else _f(length + 1)
    whole = np.floor(position)
    return int(whole), position - whole


@compiled
def inside(index: int, length: int) -> np.uint64:
    return np.uint64(min(max(index, 0), length - 1))


@compiled
def _cubic_weights(t: np.float32) -> tuple[np.float32, ...]:
    u = _f(1) - t
    return (
        _f(-0.75) * t * u * u,
        (_f(1.25) * t - _f(2.25)) * t * t + _f(1),
        (_f(1.25) * u - _f(2.25)) * u * u + _f(1),
        _f(-0.75) * u * t * t,
    )


@compiled
def _scatter_bicubic(picture: Floats, dx: Floats, dy: Floats, warped: Floats) -> None:
    height, width = warped.shape
    for y in range(height):
        for x in range(width):
            column, across = locate(_f(x) + dx[y, x], width)
            row, down = locate(_f(y) + dy[y, x], height)
            column_weights, row_weights = _cubic_weights(across), _cubic_weights(down)
            for j in range(4):
                line, value = inside(row - 1 + j, height), warped[y, x] * row_weights[j]
                for i in range(4):
                    picture[line, inside(column - 1 + i, width)] += value * column_weights[i]


def bilinear(source: Floats, flow: Floats, warped: Floats, adjoint: bool) -> None:
    """For any number of channels."""
    work = partial(_bilinear, source, flow, warped, adjoint)
    if adjoint:  # threads would add into the same pixels
        work((0, warped.shape[1]))
    else:
        share_out(work, *warped.shape[1:3])


@compiled
def _bilinear(source: Floats, flow: Floats, warped: Floats, adjoint: bool, rows: Span) -> None:
    batch, height, width, channels = warped.shape
    for b in range(batch):
        picture, result = source[b], warped[b]
        for y in range(rows[0], rows[1]):
            for x in range(width):
                column, u = locate(_f(x) + flow[b, 0, y, x], width)
                row, v = locate(_f(y) + flow[b, 1, y, x], height)
                left, right = inside(column, width), inside(column + 1, width)
                top, bottom = inside(row, height), inside(row + 1, height)
                w00, w01 = (_f(1) - v) * (_f(1) - u), (_f(1) - v) * u
                w10, w11 = v * (_f(1) - u), v * u
                if adjoint:
                    for c in range(channels):
                        picture[top, left, c] += w00 * result[y, x, c]
                        picture[top, right, c] += w01 * result[y, x, c]
                        picture[bottom, left, c] += w10 * result[y, x, c]
                        picture[bottom, right, c] += w11 * result[y, x, c]
                elif channels >= LANES:
                    row_above, row_below = np.int64(top) * width, np.int64(bottom) * width
                    west, east = np.int64(left), np.int64(right)
                    corners = row_above + west, row_above + east, row_below + west, row_below + east
                    _mix_pixels(picture, corners, (w00, w01, w10, w11), result, y * width + x)
                else:
                    for c in range(channels):
                        upper = w00 * picture[top, left, c] + w01 * picture[top, right, c]
                        lower = w10 * picture[bottom, left, c] + w11 * picture[bottom, right, c]
                        result[y, x, c] = upper + lower


@inlined
def _mix_pixels(
    picture: Floats, pixels: tuple[int, ...], weights: tuple[float, ...], result: Floats, pixel: int
) -> None:
    channels = picture.shape[2]
    for group in range(0, channels, LANES):
        c, total = min(group, channels - LANES), constant(0)
        for k in range(len(pixels)):
            total = total + constant(weights[k]) * load(picture, pixels[k] * channels + c)
        store(result, pixel * channels + c, total)


def blocks(source: Floats, flow: Floats, warped: Floats, adjoint: bool) -> None:
    """`bicubic`, where each vector of a coarser flow moves a whole block of pixels."""
    scale = warped.shape[1] // flow.shape[2]
    for picture, (dx, dy), result in zip(source[..., 0], flow, warped[..., 0], strict=True):
        arguments = picture, dx, dy, result, (0,) * scale
        if adjoint:
            _scatter_blocks(*arguments)
        else:
            share_out(partial(_gather_blocks, *arguments), *dx.shape)


@compiled
def locate_block(index: int, shift: np.float32, scale: int, length: int) -> tuple[int, np.float32]:
    """`locate(scale * (index + shift))`, with a fraction that does not depend on `index`."""
    shift = shift if shift > _f(-length) else _f(-length)
    shift = _f(scale) * (shift if shift < _f(length) else _f(length))
    whole = np.floor(shift)
    return scale * index + int(whole), shift - whole


@compiled
def _gather_blocks(
    picture: Floats, dx: Floats, dy: Floats, warped: Floats, side: tuple[int, ...], rows: Span
) -> None:
    """The scale comes as the length of a tuple, which the compiler knows and unrolls.

    A block's rows are whole vectors, whose surplus the next block overwrites.
    """
    scale, (height, width) = len(side), picture.shape
    wide = -(-scale // LANES) * LANES
    patch = np.empty((scale + 3, wide + 3), np.float32)
    band = np.empty((scale, width + wide), np.float32)
    for y in range(rows[0], rows[1]):
        for x in range(dx.shape[1]):
            left, across = locate_block(x, dx[y, x], scale, width)
            top, down = locate_block(y, dy[y, x], scale, height)
            if 1 <= left <= width - wide - 2 and 1 <= top <= height - scale - 2:
                _move_block(picture, top - 1, left - 1, across, down, band, scale * x, side)
                continue
            for j in range(scale + 3):
                line = inside(top - 1 + j, height)
                for i in range(wide + 3):
                    patch[j, i] = picture[line, inside(left - 1 + i, width)]
            _move_block(patch, 0, 0, across, down, band, scale * x, side)
        for j in range(scale):
            for i in range(width):
                warped[np.uint64(scale * y + j), i] = band[j, i]


@inlined
def _move_block(
    picture: Floats,
    top: int,
    left: int,
    across: np.float32,
    down: np.float32,
    band: Floats,
    column: int,
    side: tuple[int, ...],
) -> None:
    taps, (w0, w1, w2, w3), step = _cubic_weights(across), _cubic_weights(down), picture.shape[1]
    for offset in range(0, len(side), LANES):
        at = top * step + left + offset
        first, second = _filtered(picture, at, taps), _filtered(picture, at + step, taps)
        third = _filtered(picture, at + 2 * step, taps)
        for j in range(len(side)):
            fourth = _filtered(picture, at + (j + 3) * step, taps)
            upper = constant(w0) * first + constant(w1) * second
            lower = constant(w2) * third + constant(w3) * fourth
            store(band, j * band.shape[1] + column + offset, upper + lower)
            first, second, third = second, third, fourth


@inlined
def _filtered(picture: Floats, at: int, taps: tuple[np.float32, ...]) -> Vector:
    total = constant(taps[0]) * load(picture, at)
    for k in range(1, 4):
        total = total + constant(taps[k]) * load(picture, at + k)
    return total


@compiled
def _scatter_blocks(
    picture: Floats, dx: Floats, dy: Floats, warped: Floats, side: tuple[int, ...]
) -> None:
    scale, (height, width) = len(side), picture.shape
    spread = np.empty(scale + 3, np.float32)
    for y in range(len(dx)):
        for x in range(dx.shape[1]):
            left, across = locate_block(x, dx[y, x], scale, width)
            top, down = locate_block(y, dy[y, x], scale, height)
            column_weights, row_weights = _cubic_weights(across), _cubic_weights(down)
            for j in range(scale):
                spread[:] = 0
                for i in range(scale):
                    for k in range(4):
                        spread[i + k] += column_weights[k] * warped[scale * y + j, scale * x + i]
                for k in range(4):
                    line = inside(top - 1 + j + k, height)
                    for i in range(scale + 3):
                        picture[line, inside(left - 1 + i, width)] += row_weights[k] * spread[i]
