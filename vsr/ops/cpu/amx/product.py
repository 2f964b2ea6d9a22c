"""One row of a convolution's result as a matrix product, with the sum and the activation.

In a channels-last line of pixels, the inputs under one row of a filter lie side by side. So a tile
takes them for 16 pixels straight from a padded copy of the line.
"""

import numpy as np
from numpy.typing import NDArray

from vsr.ops.cpu.amx.tiles import SIDE, add_product, load_tile, store_tile
from vsr.ops.cpu.support.compiled import Floats, compiled, inlined, zeros
from vsr.ops.cpu.support.vectors import load_wide, rectified, store

Halves = NDArray[np.uint16]
#: The inputs in a tile's row, and the pixels and the outputs that are computed at once.
BLOCK = 2 * SIDE
_TILE_HALVES = SIDE * BLOCK


@compiled
def packed(filters: Halves) -> Halves:
    """`[outputs, rows, inputs]` as tiles: `[groups of outputs, rows, steps, SIDE, SIDE, 2]`.

    The last group overlaps the one before if need be, and the last step is filled with zeros.
    """
    outputs, rows, inputs = filters.shape
    groups, steps = -(-outputs // SIDE), -(-inputs // BLOCK)
    tiles = zeros(groups * rows * steps * _TILE_HALVES, filters)
    for group in range(groups):
        for row in range(rows):
            start = (group * rows + row) * steps * _TILE_HALVES
            for column in range(SIDE):
                line = filters[min(group * SIDE, outputs - SIDE) + column, row]
                for index in range(inputs):
                    tiles[start + (index >> 1) * BLOCK + 2 * column + (index & 1)] = line[index]
    return tiles.reshape(groups, rows, steps, SIDE, SIDE, 2)


@inlined
def line_length(width: int, stride: int, filters: Halves) -> int:
    """How much of a line `multiply_row` reads, in whole lines of the cache."""
    return (width + -width % BLOCK) * stride + int(filters.shape[2]) * BLOCK


@inlined
def copy(source: Halves, start: int, target: Halves, at: int, count: int) -> None:
    """Between flat arrays. Unsigned indices cannot wrap around, so this is vectorised."""
    for index in range(count):
        target[np.uint64(at + index)] = source[np.uint64(start + index)]


@inlined
def multiply_row(
    lines: tuple[Halves, int, int, int],
    filters: Halves,
    finish: tuple[Floats, Halves, Floats],
    result: tuple[Halves, int, int],
    sums: Floats,
) -> None:
    """Fill `result`: an array, where the row starts in it, and how many pixels it has.

    `lines` are a ring of one for each of the filters' rows: the array, a line's length, the top
    line, and the step from pixel to pixel. `finish` has the bias, an addend like the result, and
    the slopes; the last two may be empty. `sums` is room for `BLOCK ** 2` floats.
    """
    source, length, top, stride = lines
    groups, rows, steps = filters.shape[:3]
    bias, (target, start, width) = finish[0], result
    outputs, group_length = len(bias), rows * steps * _TILE_HALVES
    for x in range(0, width, BLOCK):
        for group in range(0, groups, 2):
            both = group + 1 < groups
            first = min(group * SIDE, outputs - SIDE)
            second = min(first + SIDE, outputs - SIDE)
            load_tile(0, bias, first, 0)
            load_tile(1, bias, first, 0)
            if both:
                load_tile(2, bias, second, 0)
                load_tile(3, bias, second, 0)
            factors = group * group_length
            for row in range(rows):
                line = (top + row) % rows * length + x * stride
                for at in range(line, line + steps * BLOCK, BLOCK):
                    load_tile(4, source, at, stride)
                    load_tile(6, filters, factors, BLOCK)
                    add_product(0, 4, 6)
                    load_tile(5, source, at + SIDE * stride, stride)
                    add_product(1, 5, 6)
                    if both:
                        load_tile(7, filters, factors + group_length, BLOCK)
                        add_product(2, 4, 7)
                        add_product(3, 5, 7)
                    factors += _TILE_HALVES
            store_tile(0, sums, 0, BLOCK)
            store_tile(1, sums, SIDE * BLOCK, BLOCK)
            if both:
                store_tile(2, sums, SIDE, BLOCK)
                store_tile(3, sums, SIDE * BLOCK + SIDE, BLOCK)
            for pixel in range(min(BLOCK, width - x)):
                at = start + (x + pixel) * outputs
                _write(sums, pixel * BLOCK, finish, target, at, first)
                if both:
                    _write(sums, pixel * BLOCK + SIDE, finish, target, at, second)


@inlined
def _write(
    sums: Floats, index: int, finish: tuple[Floats, Halves, Floats], target: Halves, at: int, c: int
) -> None:
    _, addend, slopes = finish
    value = load_wide(sums, index)
    value = value + load_wide(addend, at + c) if len(addend) else value
    store(target, at + c, rectified(value, load_wide(slopes, c)) if len(slopes) else value)
