"""The gradient of a 3x3 layer's weight: a matrix product that sums over pixels.

The unit sums over pairs. Each pixel in the upper half of a band of rows is paired with its like in
the lower half, so that a tap of the filter moves both alike.
"""

import numpy as np
from numpy.typing import NDArray

from vsr.ops.cpu.amx.product import BLOCK, Halves
from vsr.ops.cpu.amx.tiles import SIDE, add_product, configure, load_tile, release, store_tile
from vsr.ops.cpu.support.compiled import Floats, Span, compiled, inlined, zeros

#: The rows of a band, whose pairs stay in the cache.
BAND = 32
_Pairs = NDArray[np.uint32]


@compiled
def correlate(source: Halves, errors: Halves, bands: Span) -> tuple[Floats, Floats]:
    """The gradients of the weight and the bias, from some bands of contiguous `[B, H, W, C]`."""
    _, height, width, inputs = source.shape
    outputs, pitch = errors.shape[3], width + 2
    rows, columns = outputs + -outputs % SIDE, 3 * inputs + -3 * inputs % BLOCK
    most = BAND // 2 * pitch
    bias, like = np.zeros(outputs, np.float32), np.zeros(0, np.uint32)
    totals, line = zeros(rows * 3 * columns, bias), zeros(width * outputs, like)
    left, right = zeros(most * rows, like), zeros((most + 2 * pitch) * inputs + columns, like)
    configure()
    for band in range(bands[0], bands[1]):
        picture, index = divmod(band, -(-height // BAND))
        top = index * BAND
        inside = errors[picture, top : top + BAND]
        half = (len(inside) + 1) // 2
        for y in range(half + 2):
            at = (y * pitch + 1) * inputs
            _pair(source[picture], top + y - 1, half, right[at : at + width * inputs])
        if half < BAND // 2:
            left[:] = 0  # a taller band's are still there
        for y in range(half):
            _pair(inside, y, half, line)
            _transpose(line, left, y * pitch, rows, bias)
        steps = -(-half * pitch // SIDE)
        for down in range(3):
            for column in range(0, columns, BLOCK):
                shifted = right, down * pitch * inputs + column, inputs
                _accumulate(left, shifted, (totals, down * columns + column, 3 * columns), steps)
    release()
    taps = totals.reshape(rows, 3, columns)[:outputs, :, : 3 * inputs].copy()
    return taps.reshape(outputs, 3, 3, inputs).transpose(0, 3, 1, 2), bias


@inlined
def _pair(picture: Halves, y: int, half: int, pairs: _Pairs) -> None:
    """Rows `y` and `y + half`. One outside the picture is zeros."""
    flat, count = picture.flat, len(pairs)
    has_first, has_second = 0 <= y < len(picture), y + half < len(picture)
    for index in range(count):
        first = flat[np.uint64(y * count + index)] if has_first else 0
        second = flat[np.uint64((y + half) * count + index)] if has_second else 0
        pairs[index] = np.uint32(first) | np.uint32(second) << 16


@inlined
def _transpose(line: _Pairs, tiles: _Pairs, start: int, rows: int, bias: Floats) -> None:
    """Put a line's pixels into `[pixels / SIDE, rows, SIDE]`, and add them to `bias`."""
    outputs = len(bias)
    for x in range(len(line) // outputs):
        at = (start + x) // SIDE * rows * SIDE + (start + x) % SIDE
        for c in range(outputs):
            tiles[np.uint64(at + c * SIDE)] = line[np.uint64(x * outputs + c)]
        for c in range(outputs):
            pair = line[np.uint64(x * outputs + c)]
            first, second = np.uint32(pair << 16), np.uint32(pair & 0xFFFF0000)
            bias[c] += first.view(np.float32) + second.view(np.float32)


@inlined
def _accumulate(
    left: _Pairs, right: tuple[_Pairs, int, int], totals: tuple[Floats, int, int], steps: int
) -> None:
    """`totals += left @ right` in `BLOCK` columns. A tuple is an array, a start and a pitch."""
    (pairs, start, inputs), (sums, column, pitch) = right, totals
    rows = len(sums) // pitch
    for row in range(0, rows, BLOCK):
        both = row + SIDE < rows
        upper, lower = row * pitch + column, (row + SIDE) * pitch + column
        load_tile(0, sums, upper, pitch)
        load_tile(1, sums, upper + SIDE, pitch)
        if both:
            load_tile(2, sums, lower, pitch)
            load_tile(3, sums, lower + SIDE, pitch)
        for step in range(steps):
            load_tile(4, left, (step * rows + row) * SIDE, SIDE)
            load_tile(6, pairs, start + step * SIDE * inputs, inputs)
            add_product(0, 4, 6)
            load_tile(7, pairs, start + step * SIDE * inputs + SIDE, inputs)
            add_product(1, 4, 7)
            if both:
                load_tile(5, left, (step * rows + row + SIDE) * SIDE, SIDE)
                add_product(2, 5, 6)
                add_product(3, 5, 7)
        store_tile(0, sums, upper, pitch)
        store_tile(1, sums, upper + SIDE, pitch)
        if both:
            store_tile(2, sums, lower, pitch)
            store_tile(3, sums, lower + SIDE, pitch)
