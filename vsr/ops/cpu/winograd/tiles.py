"""A picture's tiles, for the loops of `winograd`. It is contiguous `[B, H, W, C]`, `C >= LANES`."""

from vsr.ops.cpu.block_product import ROWS, Strided, multiply_rows
from vsr.ops.cpu.support.compiled import Floats, inlined
from vsr.ops.cpu.support.vectors import WIDE_LANES as LANES
from vsr.ops.cpu.support.vectors import load_wide as load
from vsr.ops.cpu.support.vectors import prefetch, rectified, store
from vsr.ops.cpu.support.vectors import wide_constant as constant
from vsr.ops.cpu.winograd import TILE
from vsr.ops.cpu.winograd.transforms import synthesise

SPAN = TILE + 2  # the side of the inputs that a tile reads
POSITIONS = SPAN**2
BATCH = 4 * ROWS  # tiles whose spectra stay in the cache together
SKEW = 32  # between positions, or they would all fall into the same sets of the cache

_LINE = 64  # bytes in a line of the cache


@inlined
def fetch(picture: Floats, tile: int, lower: int) -> None:
    """Ask for a tile's worth of `picture`, `lower` rows down, while the products are at work."""
    _, height, width, channels = picture.shape
    item, top, left = _corner(picture, tile)
    for y in range(top + lower, top + lower + TILE):
        start = ((item * height + y) * width + left) * channels
        for at in range(start, start + TILE * channels, _LINE // picture.itemsize):
            prefetch(picture, at)


@inlined
def multiply_batch(
    spectra: tuple[Floats, int, int, int],
    filters: Floats,
    products: tuple[Floats, int],
    pictures: tuple[Floats, Floats],
    batch: tuple[int, int],
) -> None:
    """One matrix product for each position, while the source and the result are fetched ahead.

    `spectra` has the steps between positions, tiles and factors, and `products` the first of those.
    `batch` is the first tile and how many there are.
    """
    (left, step, pitch, along), (target, other_step), (first, count) = spectra, products, batch
    depth, outputs = filters.shape[1:]
    for position in range(POSITIONS):
        if position < BATCH:
            fetch(pictures[0], first + BATCH + position, 1)
            fetch(pictures[1], first + position, 0)
        for row in range(0, count, ROWS):
            multiply_rows(
                (left, position * step + row * pitch, pitch, along),
                (filters, position * depth * outputs, outputs),
                (target, position * other_step + row * outputs, outputs),
                depth,
                False,
            )


@inlined
def _corner(picture: Floats, tile: int) -> tuple[int, int, int]:
    """A tile's item of the batch, top row and left column."""
    down, across = -(-picture.shape[1] // TILE), -(-picture.shape[2] // TILE)
    return tile // (down * across), tile // across % down * TILE, tile % across * TILE


@inlined
def patch_of(picture: Floats, tile: int, margin: int, edge: Floats) -> Strided:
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
def write_tile(
    spectrum: Strided,
    units: tuple[Floats, float],
    bias: Floats,
    addend: Floats,
    slopes: Floats,
    result: Floats,
    tile: int,
    scratch: Floats,
) -> None:
    """`A^T m A`, with what follows the convolution.

    The products are in `units`: those of the channels, which may be empty, times that of the tile.
    """
    spectra, at, step = spectrum
    _, height, width, channels = result.shape
    item, top, left = _corner(result, tile)
    adding, rectifying, columns = addend.size > 0, slopes.size > 0, min(TILE, width - left)
    for group in range(0, channels, LANES):
        c = min(group, channels - LANES)
        offset, slope = load(bias, c), load(slopes if rectifying else bias, c)
        unit = load(units[0], c) * constant(units[1]) if units[0].size else constant(1)
        for x in range(SPAN):
            column = synthesise((spectra, at + x * step + c, SPAN * step))
            for y in range(TILE):
                store(scratch, (y * SPAN + x) * LANES, column[y])
        for y in range(min(TILE, height - top)):
            row = synthesise((scratch, y * SPAN * LANES, LANES))
            start = ((item * height + top + y) * width + left) * channels + c
            for x in range(TILE):
                if x < columns:
                    value = row[x] * unit + offset
                    value = value + load(addend, start + x * channels) if adding else value
                    value = rectified(value, slope) if rectifying else value
                    store(result, start + x * channels, value)
