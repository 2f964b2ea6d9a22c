"""The CPU loops of `winograd`. Pictures are contiguous `[B, H, W, C]`, with at least 8 channels.

A batch of tiles is transformed into `[36 positions, tiles, channels]`, small enough to stay in the
cache, and each position is then one matrix product. Arrays are indexed flat.
"""

import numpy as np

from vsr.ops.compiled import Floats, Span, compiled, inlined
from vsr.ops.vectors import LANES, Vector, constant, load, load_one, rectified, store

TILE, SPAN, POSITIONS = 4, 6, 36
ROWS, COLUMNS = 6, 2 * LANES  # the block of a product that fills twelve of sixteen registers

_BATCH, _GRADIENT_BATCH = 4 * ROWS, 8 * ROWS
_SKEW = 2 * LANES  # between positions, or they would all fall into the same cache sets

Strided = tuple[Floats, int, int]  # an array, where to start, and the step to the next vector


@compiled
def convolve(
    source: Floats,
    filters: Floats,
    bias: Floats,
    addend: Floats,
    rectify: bool,
    result: Floats,
    tiles: Span,
) -> None:
    """Fill a range of `result`'s tiles. `filters` is `[36, inputs, outputs padded to COLUMNS]`."""
    inputs, outputs = filters.shape[1:]
    step = _BATCH * max(inputs, outputs) + _SKEW
    # Each product overwrites the position before its own, which has been used.
    spectra, scratch = _zeros((POSITIONS + 1) * step), _zeros(POSITIONS * LANES)
    edge = np.zeros((1, SPAN, SPAN, inputs), np.float32)
    for first in range(tiles[0], tiles[1], _BATCH):
        count = min(_BATCH, tiles[1] - first)
        for tile in range(count):
            _read_tile(source, first + tile, spectra, step + tile * inputs, step, edge, scratch)
        for position in range(POSITIONS):
            for row in range(0, count, ROWS):
                for column in range(0, outputs, COLUMNS):
                    _multiply(
                        (spectra, (position + 1) * step + row * inputs, inputs, 1),
                        (filters, position * inputs * outputs + column, outputs),
                        (spectra, position * step + row * outputs + column, outputs),
                        inputs,
                        False,
                    )
        for tile in range(count):
            spectrum = (spectra, tile * outputs, step)
            _write_tile(spectrum, bias, addend, rectify, result, first + tile, scratch)


@compiled
def correlate(source: Floats, gradient: Floats, filters: Floats, tiles: Span) -> None:
    """Add a range of tiles' share of the gradient of `convolve` to `filters`.

    Its inputs are padded to `ROWS` as well.
    """
    inputs, outputs = filters.shape[1:]
    step, other_step = _GRADIENT_BATCH * inputs + _SKEW, _GRADIENT_BATCH * outputs + _SKEW
    spectra, errors = _zeros(POSITIONS * step), _zeros(POSITIONS * other_step)
    edge, scratch = (
        np.zeros((1, SPAN, SPAN, inputs + outputs), np.float32),
        _zeros(POSITIONS * LANES),
    )
    for first in range(tiles[0], tiles[1], _GRADIENT_BATCH):
        count = min(_GRADIENT_BATCH, tiles[1] - first)
        for tile in range(count):
            _read_tile(source, first + tile, spectra, tile * inputs, step, edge, scratch)
            _read_error(gradient, first + tile, errors, tile * outputs, other_step, edge, scratch)
        for position in range(POSITIONS):
            for row in range(0, inputs, ROWS):
                for column in range(0, outputs, COLUMNS):
                    _multiply(
                        (spectra, position * step + row, 1, inputs),
                        (errors, position * other_step + column, outputs),
                        (filters, (position * inputs + row) * outputs + column, outputs),
                        count,
                        True,
                    )


@compiled
def _zeros(length: int) -> Floats:
    return np.zeros(length, np.float32)


@inlined
def _multiply(
    left: tuple[Floats, int, int, int], right: Strided, product: Strided, depth: int, add: bool
) -> None:
    """A `ROWS x COLUMNS` block. `left` has a step between rows and one along the depth."""
    a, i, down, along = left
    b, j, step = right
    s0 = s1 = s2 = s3 = s4 = s5 = t0 = t1 = t2 = t3 = t4 = t5 = constant(0)
    for _ in range(depth):
        low, high = load(b, j), load(b, j + LANES)
        x = load_one(a, i)
        s0, t0 = s0 + x * low, t0 + x * high
        x = load_one(a, i + down)
        s1, t1 = s1 + x * low, t1 + x * high
        x = load_one(a, i + 2 * down)
        s2, t2 = s2 + x * low, t2 + x * high
        x = load_one(a, i + 3 * down)
        s3, t3 = s3 + x * low, t3 + x * high
        x = load_one(a, i + 4 * down)
        s4, t4 = s4 + x * low, t4 + x * high
        x = load_one(a, i + 5 * down)
        s5, t5 = s5 + x * low, t5 + x * high
        i, j = i + along, j + step
    c, k, step = product
    lows, highs = (s0, s1, s2, s3, s4, s5), (t0, t1, t2, t3, t4, t5)
    for row in range(ROWS):
        at, low, high = k + row * step, lows[row], highs[row]
        store(c, at, low + load(c, at) if add else low)
        store(c, at + LANES, high + load(c, at + LANES) if add else high)


@inlined
def _corner(picture: Floats, tile: int) -> tuple[int, int, int]:
    """A tile's item of the batch, top row and left column."""
    down, across = -(-picture.shape[1] // TILE), -(-picture.shape[2] // TILE)
    return tile // (down * across), tile // across % down * TILE, tile % across * TILE


@inlined
def _patch(picture: Floats, tile: int, margin: int, edge: Floats) -> Strided:
    """The rows of a tile and its margin. One that crosses the border is padded in `edge`."""
    _, height, width, channels = picture.shape
    item, top, left = _corner(picture, tile)
    top, left, side = top - margin, left - margin, TILE + 2 * margin
    start = ((item * height + top) * width + left) * channels
    if top >= 0 and left >= 0 and top + side <= height and left + side <= width:
        return picture, start, width * channels
    for y in range(side):
        for x in range(side):
            within = 0 <= top + y < height and 0 <= left + x < width
            for group in range(0, channels, LANES):
                channel = min(group, channels - LANES)
                at = start + (y * width + x) * channels + channel
                value = load(picture, at) if within else constant(0)
                store(edge, (y * side + x) * channels + channel, value)
    return edge, 0, side * channels


@inlined
def _read_tile(
    picture: Floats, tile: int, spectra: Floats, at: int, step: int, edge: Floats, scratch: Floats
) -> None:
    """`B^T d B`. Channels that do not fill a vector overlap with the ones before them."""
    channels = picture.shape[3]
    patch, start, down = _patch(picture, tile, 1, edge)
    for group in range(0, channels, LANES):
        c = min(group, channels - LANES)
        for y in range(SPAN):
            _analyse((patch, start + y * down + c, channels), (scratch, y * SPAN * LANES, LANES))
        for x in range(SPAN):
            _analyse((scratch, x * LANES, SPAN * LANES), (spectra, at + x * step + c, SPAN * step))


@inlined
def _read_error(
    picture: Floats, tile: int, spectra: Floats, at: int, step: int, edge: Floats, scratch: Floats
) -> None:
    """`A d A^T`, the adjoint of the transform in `_write_tile`."""
    channels = picture.shape[3]
    patch, start, down = _patch(picture, tile, 0, edge)
    for group in range(0, channels, LANES):
        c = min(group, channels - LANES)
        for y in range(TILE):
            _spread((patch, start + y * down + c, channels), (scratch, y * SPAN * LANES, LANES))
        for x in range(SPAN):
            _spread((scratch, x * LANES, SPAN * LANES), (spectra, at + x * step + c, SPAN * step))


@inlined
def _write_tile(
    spectrum: Strided,
    bias: Floats,
    addend: Floats,
    rectify: bool,
    result: Floats,
    tile: int,
    scratch: Floats,
) -> None:
    """`A^T m A`, with what follows the convolution."""
    spectra, at, step = spectrum
    _, height, width, channels = result.shape
    item, top, left = _corner(result, tile)
    adding, columns = addend.size > 0, min(TILE, width - left)
    for group in range(0, channels, LANES):
        c = min(group, channels - LANES)
        offset = load(bias, c)
        for x in range(SPAN):
            column = _synthesise((spectra, at + x * step + c, SPAN * step))
            for y in range(TILE):
                store(scratch, (y * SPAN + x) * LANES, column[y])
        for y in range(min(TILE, height - top)):
            row = _synthesise((scratch, y * SPAN * LANES, LANES))
            start = ((item * height + top + y) * width + left) * channels + c
            for x in range(TILE):
                if x < columns:
                    value = row[x] + offset
                    value = value + load(addend, start + x * channels) if adding else value
                    store(result, start + x * channels, rectified(value) if rectify else value)


@inlined
def _analyse(source: Strided, target: Strided) -> None:
    a, i, step = source
    d0, d1, d2 = load(a, i), load(a, i + step), load(a, i + 2 * step)
    d3, d4, d5 = load(a, i + 3 * step), load(a, i + 4 * step), load(a, i + 5 * step)
    four = constant(4)
    even, odd, near, far = d4 - four * d2, d3 - four * d1, d4 - d2, d3 - d1
    first, last = four * (d0 - d2) + near, d5 - d3 - four * far
    far = far + far
    _store_all(target, (first, even + odd, even - odd, near + far, near - far, last))


@inlined
def _spread(source: Strided, target: Strided) -> None:
    a, i, step = source
    y0, y1, y2, y3 = load(a, i), load(a, i + step), load(a, i + 2 * step), load(a, i + 3 * step)
    even, odd = y0 + y2, y1 + y3
    near, far = y0 + constant(4) * y2, y1 + y1 + constant(8) * y3
    _store_all(target, (y0, even + odd, even - odd, near + far, near - far, y3))


@inlined
def _synthesise(source: Strided) -> tuple[Vector, ...]:
    a, i, step = source
    m0, m1, m2 = load(a, i), load(a, i + step), load(a, i + 2 * step)
    m3, m4, m5 = load(a, i + 3 * step), load(a, i + 4 * step), load(a, i + 5 * step)
    even, odd, near, far = m1 + m2, m1 - m2, m3 + m4, m3 - m4
    return (
        m0 + even + near,
        odd + constant(2) * far,
        even + constant(4) * near,
        odd + constant(8) * far + m5,
    )


@inlined
def _store_all(target: Strided, vectors: tuple[Vector, ...]) -> None:
    array, at, step = target
    for index in range(SPAN):
        store(array, at + index * step, vectors[index])
