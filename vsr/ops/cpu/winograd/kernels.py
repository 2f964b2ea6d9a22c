"""The CPU loops of `winograd`. Pictures are contiguous `[B, H, W, C]`, with `C >= LANES`.

A batch of tiles is transformed into `[36 positions, tiles, channels]`, small enough to stay in the
cache, and each position is then one matrix product. Arrays are indexed flat.
"""

from vsr.ops.cpu.block_product import COLUMNS, ROWS, Strided, multiply_rows
from vsr.ops.cpu.support.compiled import Floats, Span, compiled, inlined, zeros
from vsr.ops.cpu.support.vectors import WIDE_LANES as LANES
from vsr.ops.cpu.support.vectors import Vector, store, store_part
from vsr.ops.cpu.support.vectors import load_wide as load
from vsr.ops.cpu.support.vectors import wide_constant as constant
from vsr.ops.cpu.winograd import TILE
from vsr.ops.cpu.winograd.tiles import (
    BATCH,
    POSITIONS,
    SKEW,
    SPAN,
    fetch,
    multiply_batch,
    patch_of,
    write_tile,
)
from vsr.ops.cpu.winograd.transforms import analyse, spread

_GRADIENT_BATCH = 2 * BATCH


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
    inputs, outputs = source.shape[3], filters.shape[2]
    pitch, along = inputs + -inputs % LANES, filters.itemsize // source.itemsize
    step, other_step = BATCH * pitch + SKEW, BATCH * outputs + SKEW // 2
    spectra, products = zeros(POSITIONS * step, source), zeros(POSITIONS * other_step, bias)
    edge = zeros(POSITIONS * inputs, source).reshape(1, SPAN, SPAN, inputs)
    scratch = zeros(POSITIONS * LANES, bias)
    for first in range(tiles[0], tiles[1], BATCH):
        count = min(BATCH, tiles[1] - first)
        for tile in range(count):
            _read_tile(source, first + tile, (spectra, tile * pitch, step), False, edge, scratch)
        factors, pictures = (spectra, step, pitch, along), (source, result)
        multiply_batch(factors, filters, (products, other_step), pictures, (first, count))
        for tile in range(count):
            spectrum, units = (products, tile * outputs, other_step), (bias[:0], 1.0)
            write_tile(spectrum, units, bias, addend, slopes, result, first + tile, scratch)


@compiled
def correlate(source: Floats, gradient: Floats, like: Floats, bias: Floats, tiles: Span) -> Floats:
    """A range of tiles' share of the gradient of `convolve`'s filters, with both sides padded.

    That of the bias is put into `bias`. The factors have the type of `like`: fp32, or pairs.
    """
    inputs, outputs, depth = source.shape[3], gradient.shape[3], like.itemsize // source.itemsize
    rows, columns = inputs + -inputs % ROWS, outputs + -outputs % COLUMNS
    pitch, batch = inputs + -inputs % LANES, _GRADIENT_BATCH
    step, other_step = batch // depth * pitch + SKEW // 2, batch // depth * columns + SKEW // 2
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
                fetch(source, first + batch + ahead, 1)
                fetch(gradient, first + batch + ahead, 0)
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
def _read_tile(
    picture: Floats, tile: int, spectrum: Strided, upper: bool, edge: Floats, scratch: Floats
) -> None:
    """`B^T d B`. Channels that do not fill a vector overlap with the ones before them."""
    channels, (spectra, at, step) = picture.shape[3], spectrum
    patch, start, down = patch_of(picture, tile, 1, edge)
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
    """`A d A^T`, the adjoint of the transform in `write_tile`. It adds the pixels to `sums`."""
    channels, (spectra, at, step) = picture.shape[3], spectrum
    patch, start, down = patch_of(picture, tile, 0, edge)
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
def _store_all(target: Strided, vectors: tuple[Vector, ...], upper: bool) -> None:
    array, at, step = target
    for index in range(SPAN):
        store_part(array, at + index * step, vectors[index], upper)
