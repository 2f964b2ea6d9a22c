"""The CPU loops of `winograd`. Pictures are contiguous `[B, H, W, C]`, with `C >= LANES`.

A batch of tiles is transformed into `[36 positions, tiles, channels]`, small enough to stay in the
cache, and each position is then one matrix product. Arrays are indexed flat.
"""

from vsr.ops.cpu.block_product import COLUMNS, ROWS, Strided, multiply_rows
from vsr.ops.cpu.compiled import Floats, Span, compiled, inlined, zeros
from vsr.ops.cpu.vectors import WIDE_LANES as LANES
from vsr.ops.cpu.vectors import Vector, prefetch, rectified, store, store_part
from vsr.ops.cpu.vectors import load_wide as load
from vsr.ops.cpu.vectors import wide_constant as constant
from vsr.ops.cpu.winograd import TILE
from vsr.ops.cpu.winograd.transforms import analyse, spread, synthesise

SPAN = TILE + 2  # the side of the inputs that a tile reads
POSITIONS = SPAN**2

_BATCH, _GRADIENT_BATCH = 4 * ROWS, 8 * ROWS
_LINE = 64  # bytes in a line of the cache
_SKEW = 32  # between positions, or they would all fall into the same sets of the cache


@compiled
def convolve(
    source: Floats,
    filters: Floats,
    bias: Floats,
    addend: Floats,
    slopes: Floats,
    result: Floats,
    tiles: Span,
) -> None:
    """Fill a range of `result`'s tiles. `filters` is what `filters.transformed` gives.

    `addend` and `slopes`, the factors of each channel's negative values, may be empty.
    """
    inputs, (depth, outputs) = source.shape[3], filters.shape[1:]
    pitch, along = inputs + -inputs % LANES, filters.itemsize // source.itemsize
    step, other_step = _BATCH * pitch + _SKEW, _BATCH * outputs + _SKEW // 2
    spectra, products = zeros(POSITIONS * step, source), zeros(POSITIONS * other_step, bias)
    edge = zeros(POSITIONS * inputs, source).reshape(1, SPAN, SPAN, inputs)
    scratch = zeros(POSITIONS * LANES, bias)
    for first in range(tiles[0], tiles[1], _BATCH):
        count = min(_BATCH, tiles[1] - first)
        for tile in range(count):
            _read_tile(source, first + tile, (spectra, tile * pitch, step), False, edge, scratch)
        for position in range(POSITIONS):
            if position < _BATCH:
                _fetch(source, first + _BATCH + position, 1)
                _fetch(result, first + position, 0)
            for row in range(0, count, ROWS):
                multiply_rows(
                    (spectra, position * step + row * pitch, pitch, along),
                    (filters, position * depth * outputs, outputs),
                    (products, position * other_step + row * outputs, outputs),
                    depth,
                    False,
                )
        for tile in range(count):
            spectrum = (products, tile * outputs, other_step)
            _write_tile(spectrum, bias, addend, slopes, result, first + tile, scratch)


@compiled
def correlate(source: Floats, gradient: Floats, like: Floats, bias: Floats, tiles: Span) -> Floats:
    """A range of tiles' share of the gradient of `convolve`'s filters, with both sides padded.

    That of the bias is put into `bias`. The factors have the type of `like`: fp32, or pairs.
    """
    inputs, outputs, depth = source.shape[3], gradient.shape[3], like.itemsize // source.itemsize
    rows, columns = inputs + -inputs % ROWS, outputs + -outputs % COLUMNS
    pitch, batch = inputs + -inputs % LANES, _GRADIENT_BATCH
    step, other_step = batch // depth * pitch + _SKEW // 2, batch // depth * columns + _SKEW // 2
    spectra, errors = zeros(POSITIONS * step, like), zeros(POSITIONS * other_step, like)
    filters, sums = zeros(POSITIONS * rows * columns, bias), zeros(columns, bias)
    edge = zeros(POSITIONS * (inputs + outputs), source).reshape(1, SPAN, SPAN, -1)
    scratch = zeros(POSITIONS * LANES, bias)
    for first in range(tiles[0], tiles[1], batch):
        count = min(batch, tiles[1] - first)
        for tile in range(count):
            row, upper = tile // depth, tile % depth == 1
            _read_tile(source, first + tile, (spectra, row * pitch, step), upper, edge, scratch)
            spectrum = (errors, row * columns, other_step)
            _read_error(gradient, first + tile, spectrum, upper, sums, edge, scratch)
        for position in range(POSITIONS):
            for ahead in range(position, batch, POSITIONS):
                _fetch(source, first + batch + ahead, 1)
                _fetch(gradient, first + batch + ahead, 0)
            for row in range(0, rows, ROWS):
                multiply_rows(
                    (spectra, position * step + row, 1, pitch),
                    (errors, position * other_step, columns),
                    (filters, (position * rows + row) * columns, columns),
                    -(-count // depth),
                    True,
                )
    for group in range(0, outputs, LANES):
        store(bias, min(group, outputs - LANES), load(sums, group))
    return filters.reshape(POSITIONS, rows, columns)


@inlined
def _fetch(picture: Floats, tile: int, lower: int) -> None:
    """Ask for a tile's worth of `picture`, `lower` rows down, while the products are at work."""
    _, height, width, channels = picture.shape
    item, top, left = _corner(picture, tile)
    for y in range(top + lower, top + lower + TILE):
        start = ((item * height + y) * width + left) * channels
        for at in range(start, start + TILE * channels, _LINE // picture.itemsize):
            prefetch(picture, at)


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
    picture: Floats, tile: int, spectrum: Strided, upper: bool, edge: Floats, scratch: Floats
) -> None:
    """`B^T d B`. Channels that do not fill a vector overlap with the ones before them."""
    channels, (spectra, at, step) = picture.shape[3], spectrum
    patch, start, down = _patch(picture, tile, 1, edge)
    for group in range(0, channels, LANES):
        c = min(group, channels - LANES)
        for y in range(SPAN):
            row = analyse((patch, start + y * down + c, channels))
            _store_all((scratch, y * SPAN * LANES, LANES), row, False)
        for x in range(SPAN):
            column = analyse((scratch, x * LANES, SPAN * LANES))
            _store_all((spectra, at + x * step + c, SPAN * step), column, upper)


@inlined
def _read_error(
    picture: Floats,
    tile: int,
    spectrum: Strided,
    upper: bool,
    sums: Floats,
    edge: Floats,
    scratch: Floats,
) -> None:
    """`A d A^T`, the adjoint of the transform in `_write_tile`. It adds the pixels to `sums`."""
    channels, (spectra, at, step) = picture.shape[3], spectrum
    patch, start, down = _patch(picture, tile, 0, edge)
    for group in range(0, channels, LANES):
        c, total = min(group, channels - LANES), constant(0)
        for y in range(TILE):
            for x in range(TILE):
                total = total + load(patch, start + y * down + x * channels + c)
            row = spread((patch, start + y * down + c, channels))
            _store_all((scratch, y * SPAN * LANES, LANES), row, False)
        store(sums, group, load(sums, group) + total)
        for x in range(SPAN):
            column = spread((scratch, x * LANES, SPAN * LANES))
            _store_all((spectra, at + x * step + c, SPAN * step), column, upper)


@inlined
def _write_tile(
    spectrum: Strided,
    bias: Floats,
    addend: Floats,
    slopes: Floats,
    result: Floats,
    tile: int,
    scratch: Floats,
) -> None:
    """`A^T m A`, with what follows the convolution."""
    spectra, at, step = spectrum
    _, height, width, channels = result.shape
    item, top, left = _corner(result, tile)
    adding, rectifying, columns = addend.size > 0, slopes.size > 0, min(TILE, width - left)
    for group in range(0, channels, LANES):
        c = min(group, channels - LANES)
        offset, slope = load(bias, c), load(slopes if rectifying else bias, c)
        for x in range(SPAN):
            column = synthesise((spectra, at + x * step + c, SPAN * step))
            for y in range(TILE):
                store(scratch, (y * SPAN + x) * LANES, column[y])
        for y in range(min(TILE, height - top)):
            row = synthesise((scratch, y * SPAN * LANES, LANES))
            start = ((item * height + top + y) * width + left) * channels + c
            for x in range(TILE):
                if x < columns:
                    value = row[x] + offset
                    value = value + load(addend, start + x * channels) if adding else value
                    value = rectified(value, slope) if rectifying else value
                    store(result, start + x * channels, value)


@inlined
def _store_all(target: Strided, vectors: tuple[Vector, ...], upper: bool) -> None:
    array, at, step = target
    for index in range(SPAN):
        store_part(array, at + index * step, vectors[index], upper)
