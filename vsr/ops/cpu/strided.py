"""2x2 convolutions of stride 2, down and up, for inference.

Their blocks do not overlap, so in a channels-last picture each is a matrix product on rows.
"""

from functools import partial

import torch
from torch import Tensor

from vsr.ops.cpu import buffers
from vsr.ops.cpu.block_product import COLUMNS, ROWS, multiply_rows
from vsr.ops.cpu.compiled import Floats, Span, as_array, compiled, inlined, share_out, zeros
from vsr.ops.cpu.vectors import WIDE_LANES, load_wide, prefetch, store
from vsr.ops.cpu.winograd.convolution import is_faster


def suits(features: Tensor, down: Tensor) -> bool:
    """Whether both functions can take `features`, for the weight `down` and its transpose."""
    height, width = features.shape[-2:]
    whole = not (height % 2 or width % 2 or down.shape[0] % COLUMNS or down.shape[1] % COLUMNS)
    return whole and width >= 2 * ROWS and is_faster(features, down)


def halved(features: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """`conv2d(features, weight, bias, stride=2)`."""
    batch, _, height, width = features.shape
    shape = batch, len(weight), height // 2, width // 2
    result = buffers.empty_channels_last(shape, features.dtype)
    filters = weight.permute(2, 3, 1, 0).flatten(1, 2)[None]
    _run(_rows(features, 2), filters, bias, _rows(result, 1), adding=False)
    return result


def add_doubled(coarse: Tensor, weight: Tensor, bias: Tensor, features: Tensor) -> Tensor:
    """`features += conv_transpose2d(coarse, weight, bias, stride=2)`."""
    filters = weight.permute(2, 0, 3, 1).flatten(2)[:, None]
    _run(_rows(coarse, 1), filters, bias.repeat(2), _rows(features, 2), adding=True)
    return features


def _rows(pictures: Tensor, side: int) -> Floats:
    """`[rows of blocks, side, blocks in a row, side * C]`."""
    _, channels, _, width = pictures.shape
    return as_array(pictures.permute(0, 2, 3, 1)).reshape(-1, side, width // side, side * channels)


def _run(source: Floats, filters: Tensor, bias: Tensor, result: Floats, *, adding: bool) -> None:
    if filters.dtype == torch.bfloat16:  # two inputs' factors share an element
        filters = filters.unflatten(2, (-1, 2)).mT.contiguous().view(torch.uint32)[..., 0]
    work = partial(_multiply, source, as_array(filters), as_array(bias.float()), result, adding)
    share_out(work, len(source), 4 * source.shape[2])


@compiled
def _multiply(
    source: Floats, filters: Floats, bias: Floats, result: Floats, adding: bool, rows: Span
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


@inlined
def _fetch(rows: Floats, start: int) -> None:
    """Ask for `ROWS` blocks, a vector at a time, while the products are at work."""
    for at in range(start, start + ROWS * rows.shape[3], 2 * WIDE_LANES):
        prefetch(rows, at)
