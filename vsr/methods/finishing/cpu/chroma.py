"""`chroma_wiring` in one compiled pass on each side of the network, over spans of rows."""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from vsr.methods.finishing.chroma_layout import (
    CHROMA_GAIN,
    DETAIL_GAIN,
    FLAT_VARIANCE,
    GREY,
    INPUT_AT,
    INPUTS,
    RESIDUAL_GAIN,
    SLOPES_AT,
    STEEPEST,
    Planes,
)
from vsr.methods.recurrent.conditioning import damage_levels, grid_seams
from vsr.methods.recurrent.cpu import rows
from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, as_array, compiled, share_out
from vsr.ops.measures.damage import Damage

_f, _u = np.float32, np.uint64
_CHANNELS = sum(INPUTS)


def inputs(planes: Planes, damage: Damage, dtype: torch.dtype) -> Tensor:
    """The network's input, in `dtype`."""
    batch, _, height, width = planes.chroma.shape
    features = buffers.empty((batch, height, width * _CHANNELS), dtype)
    told = torch.stack(damage_levels(damage), 1), *grid_seams(damage, height, width)
    for own in zip(*map(as_array, (*planes, *told, features)), strict=True):
        share_out(partial(_fill_inputs, *own), height, width)
    return features.unflatten(2, (width, _CHANNELS)).permute(0, 3, 1, 2)


def added(outputs: Tensor, detail: Tensor, structure: Tensor, enlarged: Tensor) -> Tensor:
    """`enlarged`, changed in place if it is contiguous."""
    enlarged = enlarged.contiguous()
    tensors = outputs.permute(0, 2, 3, 1).flatten(2), detail, structure, enlarged
    for own in zip(*map(as_array, tensors), strict=True):
        share_out(partial(_add_outputs, *own), *outputs.shape[-2:])
    return enlarged


@compiled
def _fill_inputs(
    chroma: Floats,
    fine: Floats,
    wide: Floats,
    moments: Floats,
    detail: Floats,
    levels: Floats,
    seam_rows: Floats,
    seam_columns: Floats,
    features: Floats,
    span: Span,
) -> None:
    width = chroma.shape[2]
    row = np.empty(width * _CHANNELS, _f)
    for y in range(span[0], span[1]):
        for x in range(width):
            at, variance = x * _CHANNELS, moments[2, _u(y), x] + _f(FLAT_VARIANCE)
            for c in range(INPUTS.chroma):
                colour, slope = chroma[c, _u(y), x] - _f(GREY), moments[c, _u(y), x] / variance
                row[_u(at + INPUT_AT.chroma + c)] = colour * _f(CHROMA_GAIN)
                row[_u(at + INPUT_AT.fitted + c)] = min(max(slope, _f(-STEEPEST)), _f(STEEPEST))
            for c in range(INPUTS.fine):
                row[_u(at + INPUT_AT.fine + c)] = fine[c, _u(y), x]
                row[_u(at + INPUT_AT.wide + c)] = wide[c, _u(y), x]
            for c in range(INPUTS.levels):
                row[_u(at + INPUT_AT.levels + c)] = levels[c]
            row[_u(at + INPUT_AT.grid)] = seam_rows[_u(y)] + seam_columns[x]
            for c in range(INPUTS.detail):
                sample = detail[0, _u(2 * y + c // 2), _u(2 * x + c % 2)]
                row[_u(at + INPUT_AT.detail + c)] = sample * _f(DETAIL_GAIN)
        rows.convert(row, features[y])


@compiled
def _add_outputs(
    outputs: Floats, detail: Floats, structure: Floats, enlarged: Floats, span: Span
) -> None:
    row = np.empty(outputs.shape[1], _f)
    for y in range(span[0], span[1]):
        rows.convert(outputs[y], row)
        for plane in range(2):
            for j in range(2):
                line, guide = enlarged[plane, 2 * y + j], detail[0, 2 * y + j]
                for x, share in enumerate(structure[plane, y]):
                    for i in range(2):
                        at, column = 2 * SLOPES_AT * x + 4 * plane + 2 * j + i, _u(2 * x + i)
                        guided = row[_u(at + SLOPES_AT)] * guide[column] * _f(DETAIL_GAIN)
                        line[column] += (row[_u(at)] + guided) * share * _f(1 / RESIDUAL_GAIN)
