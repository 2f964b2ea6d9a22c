"""The layers' loops. Pictures are contiguous, and filters are what `product.packed` gives."""

from vsr.ops.cpu.amx.product import BLOCK, Halves, copy, line_length, multiply_row
from vsr.ops.cpu.amx.tiles import configure, release
from vsr.ops.cpu.support.compiled import Floats, Span, compiled, zeros


@compiled
def convolve(
    source: Halves,
    filters: Halves,
    bias: Floats,
    addend: Halves,
    slopes: Floats,
    result: Halves,
    rows: Span,
) -> None:
    """A 3x3 layer on `[B, H, W, C]`, for a range of the `B * H` rows.

    `addend` and `slopes`, the factors of each channel's negative values, may be empty.
    """
    _, height, width, inputs = source.shape
    length, filled = line_length(width + 2, inputs, filters), width * inputs
    lines, sums, flat = zeros(3 * length, source), zeros(BLOCK**2, bias), source.reshape(-1)
    configure()
    for row in range(rows[0], rows[1]):
        y = row % height
        for down in range(-1 if y == 0 or row == rows[0] else 1, 2):
            at = (y + down + 1) % 3 * length + inputs
            if 0 <= y + down < height:
                copy(flat, (row + down) * filled, lines, at, filled)
            else:
                lines[at : at + filled] = 0
        target = result, row * width * len(bias), width
        multiply_row((lines, length, y % 3, inputs), filters, (bias, addend, slopes), target, sums)
    release()


@compiled
def multiply_blocks(
    filters: Halves, source: Halves, bias: Floats, result: Halves, adding: bool, rows: Span
) -> None:
    """The product of `vsr.ops.cpu.strided`. `filters` has those of each row out of a block."""
    _, ins, width, inputs = source.shape
    length, filled = line_length(width, inputs, filters[0]), width * inputs
    lines, sums, flat = zeros(ins * length, source), zeros(BLOCK**2, bias), source.reshape(-1)
    finish = bias, result if adding else result[:0], bias[:0]
    configure()
    for y in range(rows[0], rows[1]):
        for i in range(ins):
            copy(flat, (y * ins + i) * filled, lines, i * length, filled)
        for j in range(len(filters)):
            target = result, (y * len(filters) + j) * width * len(bias), width
            multiply_row((lines, length, 0, inputs), filters[j], finish, target, sums)
    release()
