"""Separable filters by whole factors as compiled CPU loops, with replicated borders.

Each makes one pass over the larger picture, where the banded matrices make several.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from torch import Tensor

from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, compiled, inlined, share_out
from vsr.ops.cpu.support.vectors import WIDE_LANES, load_wide, store, wide_constant

LEAST_WIDTH = WIDE_LANES


def reduced(
    images: Tensor, scale: int, offset: int, taps: Floats, across: Floats | None = None
) -> Tensor:
    """`y[i] = sum_k taps[k] x[scale * i + offset + k]` along the last two axes.

    The last axis takes the taps `across`, if they are given. There must be as many.
    """
    size = images.shape[-2] // scale, images.shape[-1] // scale
    across = taps if across is None else across
    return _apply(partial(_reduce, taps, across, offset, scale), images, size)


def enlarged(images: Tensor, taps: Floats, across: Floats | None = None) -> Tensor:
    """`y[scale * i + j] = sum_k taps[j, k] x[i + k - reach]`, for `[scale, 2 * reach + 1]` taps.

    The last axis takes the taps `across`, if they are given. They must have the same shape.
    """
    across = taps if across is None else across
    size = images.shape[-2] * len(taps), images.shape[-1] * len(taps)
    return _apply(partial(_enlarge, taps, across, (0,) * len(taps)), images, size)


def _apply(kernel: Callable[..., None], images: Tensor, size: tuple[int, int]) -> Tensor:
    if images.shape[-1] < LEAST_WIDTH:
        raise ValueError(f"expected at least {LEAST_WIDTH} columns, got {tuple(images.shape)}")
    result = buffers.empty((*images.shape[:-2], *size))
    source = images.reshape(-1, *images.shape[-2:]).contiguous().numpy()
    rows = len(source) * min(size[0], images.shape[-2])
    work = partial(kernel, source, result.view(len(source), *size).numpy())
    share_out(work, rows, min(size[1], images.shape[-1]))
    return result


@inlined
def _filter(
    taps: Floats, source: Floats, starts: Floats, target: Floats, at: int, count: int
) -> None:
    """`target[at + x] = sum_k taps[k] source.flat[starts[k] + x]`."""
    last = count - WIDE_LANES
    for group in range(0, count, 4 * WIDE_LANES):  # four sums at a time hide their latency
        x0, x1 = min(group, last), min(group + WIDE_LANES, last)
        x2, x3 = min(group + 2 * WIDE_LANES, last), min(group + 3 * WIDE_LANES, last)
        s0 = s1 = s2 = s3 = wide_constant(0)
        for k in range(len(taps)):
            tap, start = wide_constant(taps[k]), starts[k]
            s0, s1 = (
                s0 + tap * load_wide(source, start + x0),
                s1 + tap * load_wide(source, start + x1),
            )
            s2, s3 = (
                s2 + tap * load_wide(source, start + x2),
                s3 + tap * load_wide(source, start + x3),
            )
        for x, total in ((x0, s0), (x1, s1), (x2, s2), (x3, s3)):
            store(target, at + x, total)


@compiled
def _filter_columns(taps: Floats, picture: Floats, top: int, line: Floats, starts: Floats) -> None:
    """One row of the vertical pass, with its first tap on row `top`, into the middle of `line`."""
    height, width = picture.shape
    margin = (len(line) - width) // 2
    for k in range(len(taps)):
        starts[k] = min(max(top + k, 0), height - 1) * width
    _filter(taps, picture, starts, line, margin, width)
    for x in range(margin):
        line[x], line[margin + width + x] = line[margin], line[margin + width - 1]


@compiled
def _reduce(
    taps: Floats,
    across: Floats,
    offset: int,
    scale: int,
    source: Floats,
    result: Floats,
    rows: Span,
) -> None:
    width, (height, count) = source.shape[2], result.shape[1:]
    margin, starts = abs(offset) + len(taps), np.empty(len(taps), np.int64)
    line, blurred = np.empty(width + 2 * margin, np.float32), np.empty(width, np.float32)
    for row in range(rows[0], rows[1]):
        item, y = divmod(row, height)
        _filter_columns(taps, source[item], scale * y + offset, line, starts)
        for k in range(len(taps)):
            starts[k] = margin + offset + k
        target = result[item, y]
        _filter(across, line, starts, target if scale == 1 else blurred, 0, width)
        for x in range(count if scale > 1 else 0):
            target[x] = blurred[np.uint64(scale * x)]


@compiled
def _enlarge(
    taps: Floats, across: Floats, side: tuple[int, ...], source: Floats, result: Floats, rows: Span
) -> None:
    """The scale comes as the length of a tuple, which the compiler knows and unrolls."""
    scale, length, (height, width) = len(side), taps.shape[1], source.shape[1:]
    line, phases = np.empty(width + length - 1, np.float32), np.empty((scale, width), np.float32)
    starts, columns = np.empty(length, np.int64), np.arange(length)
    for row in range(rows[0], rows[1]):
        item, y = divmod(row, height)
        for j in range(scale):
            _filter_columns(taps[j], source[item], y - length // 2, line, starts)
            for i in range(scale):
                _filter(across[i], line, columns, phases, i * width, width)
            target = result[item, scale * y + j]
            for x in range(width):
                for i in range(scale):
                    target[np.uint64(scale * x + i)] = phases[i, x]
