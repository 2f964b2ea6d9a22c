"""`kernels.convolve` for fp32 pictures, with the factors of its products in `fixed_point`.

Each tile has a unit of its own, so a bright edge costs the rest of the picture no precision.
"""

import numpy as np

from vsr.ops.cpu.block_product import COLUMNS, Strided
from vsr.ops.cpu.fixed_point import Pairs, int16_matrices, peak, store_pairs, unit_for
from vsr.ops.cpu.support.compiled import Floats, Span, compiled, inlined, zeros
from vsr.ops.cpu.support.vectors import WIDE_LANES as LANES
from vsr.ops.cpu.support.vectors import store
from vsr.ops.cpu.support.vectors import wide_constant as constant
from vsr.ops.cpu.winograd.tiles import (
    BATCH,
    POSITIONS,
    SKEW,
    SPAN,
    multiply_batch,
    patch_of,
    write_tile,
)
from vsr.ops.cpu.winograd.transforms import MOST_GAIN, SQUARE_FILTER, analyse

LEAST_INPUTS = 2 * LANES


def transformed(weight: Floats) -> tuple[Pairs, Floats]:
    """`[36, pairs of inputs, outputs padded to COLUMNS]`, and each output's unit."""
    filters = SQUARE_FILTER @ weight.reshape(*weight.shape[:2], 9).transpose(1, 2, 0)
    padding = (0, 0), (0, 0), (0, -len(weight) % COLUMNS)
    return int16_matrices(np.pad(filters.swapaxes(0, 1), padding))


@compiled
def convolve(
    source: Floats,
    matrices: tuple[Pairs, Floats],
    bias: Floats,
    addend: Floats,
    slopes: Floats,
    result: Floats,
    tiles: Span,
) -> None:
    """Fill a range of `result`'s tiles. `matrices` is what `transformed` gives."""
    filters, channel_units = matrices
    inputs, (depth, outputs) = source.shape[3], filters.shape[1:]
    step, other_step = BATCH * depth + SKEW // 2, BATCH * outputs + SKEW // 2
    spectra, products = zeros(POSITIONS * step, filters), zeros(POSITIONS * other_step, bias)
    edge = zeros(POSITIONS * inputs, source).reshape(1, SPAN, SPAN, inputs)
    scratch, tile_units = zeros(POSITIONS * 2 * (depth + LANES), bias), zeros(BATCH, bias)
    for first in range(tiles[0], tiles[1], BATCH):
        count = min(BATCH, tiles[1] - first)
        for tile in range(count):
            spectrum = spectra, tile * depth, step
            tile_units[tile] = _read_tile(source, first + tile, spectrum, edge, scratch)
        factors, pictures = (spectra, step, depth, 1), (source, result)
        multiply_batch(factors, filters, (products, other_step), pictures, (first, count))
        for tile in range(count):
            sums = products, tile * outputs, other_step
            units = channel_units, tile_units[tile]
            write_tile(sums, units, bias, addend, slopes, result, first + tile, scratch)


@inlined
def _read_tile(
    picture: Floats, tile: int, spectrum: Strided, edge: Floats, scratch: Floats
) -> np.float32:
    """`B^T d B`, in the unit that it returns. That is chosen between the two passes."""
    channels, (spectra, at, step) = picture.shape[3], spectrum
    pixels, start, down = patch_of(picture, tile, 1, edge)
    depth, block, peaks = -(-channels // 2), POSITIONS * LANES, constant(0)
    for group in range(0, depth, LANES):
        for half in range(2):
            c = min(group, depth - LANES) + half * (channels // 2)
            for y in range(SPAN):
                row = analyse((pixels, start + y * down + c, channels))
                for x in range(SPAN):
                    store(
                        scratch,
                        2 * group * POSITIONS + half * block + (y * SPAN + x) * LANES,
                        row[x],
                    )
                    peaks = peak(peaks, row[x])
    unit = unit_for(peaks, MOST_GAIN)
    per_unit = constant(np.float32(1) / unit)
    for group in range(0, depth, LANES):
        c = min(group, depth - LANES)
        for x in range(SPAN):
            lower = analyse((scratch, 2 * group * POSITIONS + x * LANES, SPAN * LANES))
            upper = analyse((scratch, 2 * group * POSITIONS + block + x * LANES, SPAN * LANES))
            for y in range(SPAN):
                store_pairs(spectra, at + (y * SPAN + x) * step + c, lower[y], upper[y], per_unit)
    return unit
