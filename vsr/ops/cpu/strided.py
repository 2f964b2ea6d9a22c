"""2x2 convolutions of stride 2, down and up, for inference.

Their blocks do not overlap, so in a channels-last picture each is a matrix product on rows.
"""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from vsr.ops.cpu.block_product import COLUMNS, ROWS, multiply_rows
from vsr.ops.cpu.convolution import is_faster
from vsr.ops.cpu.fixed_point import Pairs, int16_matrices, peak, store_pairs, unit_for
from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, as_array, compiled, inlined, share_out, zeros
from vsr.ops.cpu.support.kept import kept
from vsr.ops.cpu.support.vectors import WIDE_LANES, load_wide, prefetch, store, wide_constant

_Loop = Callable[..., None]


def suits(features: Tensor, down: Tensor) -> bool:
    """Whether both functions can take `features`, for the weight `down` and its transpose."""
    height, width = features.shape[-2:]
    whole = not (height % 2 or width % 2 or down.shape[0] % COLUMNS or down.shape[1] % COLUMNS)
    return whole and width >= 2 * ROWS and is_faster(features, down)


def halved(features: Tensor, weight: Tensor, bias: Tensor, *, fixed_point: bool = False) -> Tensor:
    """`conv2d(features, weight, bias, stride=2)`."""
    batch, _, height, width = features.shape
    shape = batch, len(weight), height // 2, width // 2
    result = buffers.empty_channels_last(shape, features.dtype)
    loop = _loop(weight, lambda: weight.permute(2, 3, 1, 0).flatten(1, 2)[None], fixed_point)
    _run(loop, _rows(features, 2), bias, _rows(result, 1), adding=False)
    return result


def add_doubled(
    coarse: Tensor, weight: Tensor, bias: Tensor, features: Tensor, *, fixed_point: bool = False
) -> Tensor:
    """`features += conv_transpose2d(coarse, weight, bias, stride=2)`."""
    loop = _loop(weight, lambda: weight.permute(2, 0, 3, 1).flatten(2)[:, None], fixed_point)
    _run(loop, _rows(coarse, 1), bias.repeat(2), _rows(features, 2), adding=True)
    return features


def _rows(pictures: Tensor, side: int) -> Floats:
    """`[rows of blocks, side, blocks in a row, side * C]`."""
    _, channels, _, width = pictures.shape
    return as_array(pictures.permute(0, 2, 3, 1)).reshape(-1, side, width // side, side * channels)


def _loop(weight: Tensor, arranged: Callable[[], Tensor], fixed_point: bool) -> _Loop:
    """With its filters, which `arranged` gives as `[rows out, rows in, inputs, outputs]`."""
    in_int16 = fixed_point and weight.dtype == torch.float32

    def make() -> _Loop:
        filters = arranged()
        if in_int16 and filters[0, ..., 0].numel() % (2 * WIDE_LANES) == 0:
            return partial(_multiply_int16, *int16_matrices(as_array(filters.flatten(1, 2))))
        if filters.dtype == torch.bfloat16:  # two inputs' factors share an element
            filters = filters.unflatten(2, (-1, 2)).mT.contiguous().view(torch.uint32)[..., 0]
        return partial(_multiply, as_array(filters).copy())

    return kept(weight, in_int16, make)


def _run(loop: _Loop, source: Floats, bias: Tensor, result: Floats, *, adding: bool) -> None:
    work = partial(loop, source, as_array(bias.float()), result, adding)
    share_out(work, len(source), 4 * source.shape[2])


@compiled
def _multiply(
    filters: Floats, source: Floats, bias: Floats, result: Floats, adding: bool, rows: Span
) -> None:
    """`result[y, j] = bias + sum_i source[y, i] @ filters[j, i]`, or that added to it."""
    _, ins, count, inputs = source.shape
    outs, _, depth, outputs = filters.shape
    products = zeros(ROWS * outputs, bias)
    for y in range(rows[0], rows[1]):
        for j in range(outs):
            for group in range(0, count, ROWS):
                first = min(group, count - ROWS)
                _fetch(result, ((y * outs + j) * count + first + ROWS) * outputs)
                for i in range(ins):
                    start = ((y * ins + i) * count + first) * inputs
                    _fetch(source, start + 2 * ROWS * inputs)
                    multiply_rows(
                        (source, start, inputs, inputs // depth),
                        (filters, (j * ins + i) * depth * outputs, outputs),
                        (products, 0, outputs),
                        depth,
                        i > 0,
                    )
                for x in range(group, first + ROWS):
                    at = ((y * outs + j) * count + x) * outputs
                    for c in range(0, outputs, WIDE_LANES):
                        value = load_wide(products, (x - first) * outputs + c) + load_wide(bias, c)
                        value = value + load_wide(result, at + c) if adding else value
                        store(result, at + c, value)


@compiled
def _multiply_int16(
    filters: Pairs,
    units: Floats,
    source: Floats,
    bias: Floats,
    result: Floats,
    adding: bool,
    rows: Span,
) -> None:
    """`_multiply` in `fixed_point`, with a unit for each block. Its rows are one long input."""
    _, ins, count, inputs = source.shape
    outs, depth, outputs = filters.shape
    apart = count * inputs if ins == 2 else depth  # from a value to the other of its pair
    pairs, block_units = zeros(ROWS * depth, filters), zeros(ROWS, bias)
    products = zeros(ROWS * outputs, bias)
    for y in range(rows[0], rows[1]):
        for group in range(0, count, ROWS):
            first = min(group, count - ROWS)
            for x in range(ROWS):
                start = (y * ins * count + first + x) * inputs
                block_units[x] = _read_block(source, start, apart, pairs, x * depth, depth)
            for i in range(ins):
                _fetch(source, ((y * ins + i) * count + first + 2 * ROWS) * inputs)
            for j in range(outs):
                _fetch(result, ((y * outs + j) * count + first + ROWS) * outputs)
                right = filters, j * depth * outputs, outputs
                multiply_rows((pairs, 0, depth, 1), right, (products, 0, outputs), depth, False)
                for x in range(group, first + ROWS):
                    at, unit = ((y * outs + j) * count + x) * outputs, block_units[x - first]
                    for c in range(0, outputs, WIDE_LANES):
                        value = load_wide(products, (x - first) * outputs + c) * wide_constant(unit)
                        value = value * load_wide(units, c) + load_wide(bias, c)
                        value = value + load_wide(result, at + c) if adding else value
                        store(result, at + c, value)


@inlined
def _read_block(source: Floats, start: int, apart: int, pairs: Pairs, at: int, depth: int) -> float:
    """Fill `depth` pairs, and return their unit."""
    peaks = wide_constant(0)
    for c in range(start, start + depth, WIDE_LANES):
        peaks = peak(peak(peaks, load_wide(source, c)), load_wide(source, c + apart))
    unit = unit_for(peaks, 1.0)
    per_unit = wide_constant(1 / unit)
    for c in range(0, depth, WIDE_LANES):
        lower, upper = load_wide(source, start + c), load_wide(source, start + apart + c)
        store_pairs(pairs, at + c, lower, upper, per_unit)
    return unit


@inlined
def _fetch(rows: Floats, start: int) -> None:
    """Ask for `ROWS` blocks, a vector at a time, while the products are at work."""
    for at in range(start, start + ROWS * rows.shape[3], 2 * WIDE_LANES):
        prefetch(rows, at)
