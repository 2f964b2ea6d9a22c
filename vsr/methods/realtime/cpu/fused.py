"""Each step of `wiring` in one compiled pass. A loop fills a span of chroma rows."""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from vsr.methods.realtime.layout import (
    CHROMA_GAIN,
    GATED_EDGES,
    GATES,
    INPUT_AT,
    INPUTS,
    LUMA_GAIN,
    SAMPLES,
)
from vsr.methods.recurrent.conditioning import FINE_EDGE_GAIN, damage_levels, grid_seams
from vsr.methods.recurrent.cpu import rows
from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, as_array, compiled, inlined, share_out
from vsr.ops.measures.damage import Damage

_f, _u = np.float32, np.uint64
_CHANNELS = sum(INPUTS)


def inputs(
    luma: Tensor, mean: Tensor, fine: Tensor, wide: Tensor, damage: Damage, dtype: torch.dtype
) -> tuple[Tensor, Tensor]:
    """The network's input, and how much of an edge each of the three planes has."""
    batch, _, height, width = fine.shape
    features, edges = buffers.empty((batch, height, width * _CHANNELS), dtype), fine.clone()
    told = torch.stack(damage_levels(damage), 1), *grid_seams(damage, *luma.shape[-2:])
    arrays = map(as_array, (luma[:, 0], mean[:, 0], wide, *told, edges, features))
    for own in zip(*arrays, strict=True):
        share_out(partial(_fill_inputs, *own), height, width)
    return features.unflatten(2, (width, _CHANNELS)).permute(0, 3, 1, 2), edges


def cleaned(chroma: Tensor, features: Tensor, outputs: Tensor, limit: float) -> Tensor:
    """A new `[B, 2, h, w]`."""
    result = buffers.empty(chroma.shape)
    arrays = map(as_array, (chroma, _rows(features), _rows(outputs), result))
    for own in zip(*arrays, strict=True):
        share_out(partial(_fill_cleaned, *own, _f(limit)), *chroma.shape[-2:])
    return result


def added(
    outputs: Tensor, structure: Tensor, luma: Tensor, chroma: Tensor, limit: float
) -> tuple[Tensor, Tensor]:
    """`luma` and `chroma`, changed in place if they are contiguous."""
    luma, chroma = luma.contiguous(), chroma.contiguous()
    side = (0,) * (chroma.shape[-1] // outputs.shape[-1])
    arrays = map(as_array, (_rows(outputs), structure, luma[:, 0], chroma))
    for own in zip(*arrays, strict=True):
        share_out(partial(_add_outputs, *own, _f(limit), side), *outputs.shape[-2:])
    return luma, chroma


def _rows(pictures: Tensor) -> Tensor:
    return pictures.permute(0, 2, 3, 1).flatten(2)


@compiled
def _fill_inputs(
    luma: Floats,
    mean: Floats,
    wide: Floats,
    levels: Floats,
    seam_rows: Floats,
    seam_columns: Floats,
    edges: Floats,
    features: Floats,
    span: Span,
) -> None:
    """`edges` comes with each plane's fine edges. Luma's are replaced by those of its samples."""
    width = mean.shape[1]
    row = np.empty(width * _CHANNELS, _f)
    for x in range(width):
        for c in range(INPUTS.levels):
            row[x * _CHANNELS + INPUT_AT.levels + c] = levels[c]
    for y in range(span[0], span[1]):
        above, below = seam_rows[2 * y], seam_rows[2 * y + 1]
        for x in range(width):
            at, total = x * _CHANNELS, _f(0)
            for c in range(INPUTS.fine_luma):
                sample = luma[_u(2 * y + c // 2), _u(2 * x + c % 2)]
                edge = edges[0, _u(y), x] + _f(FINE_EDGE_GAIN) * (sample - mean[_u(y), x])
                row[_u(at + INPUT_AT.fine_luma + c)] = edge
                total += abs(edge)
            edges[0, _u(y), x] = total * _f(1 / INPUTS.fine_luma)
            for c in range(INPUTS.fine_chroma):
                row[_u(at + INPUT_AT.fine_chroma + c)] = edges[1 + c, _u(y), x]
            for c in range(INPUTS.wide):
                row[_u(at + INPUT_AT.wide + c)] = wide[c, _u(y), x]
            left, right = seam_columns[_u(2 * x)], seam_columns[_u(2 * x + 1)]
            for c, seam in enumerate((above + left, above + right, below + right)):
                row[_u(at + INPUT_AT.seams + c)] = seam
        rows.convert(row, features[y])


@compiled
def _fill_cleaned(
    chroma: Floats, features: Floats, outputs: Floats, result: Floats, limit: np.float32, span: Span
) -> None:
    width = chroma.shape[2]
    edges, gates = np.empty(features.shape[1], _f), np.empty(outputs.shape[1], _f)
    stride = len(gates) // width
    for y in range(span[0], span[1]):
        rows.convert(features[y], edges)
        rows.convert(outputs[y], gates)
        for x in range(width):
            for plane in range(2):
                taken = _f(0)
                for index, (first, gain) in enumerate(GATED_EDGES):
                    gate = gates[_u(x * stride + 2 * index + plane)]
                    taken += gate * edges[_u(x * _CHANNELS + first + plane)] * _f(1 / gain)
                result[plane, _u(y), x] = chroma[plane, _u(y), x] - min(max(taken, -limit), limit)


@compiled
def _add_outputs(
    outputs: Floats,
    structure: Floats,
    luma: Floats,
    chroma: Floats,
    limit: np.float32,
    side: rows.Length,
    span: Span,
) -> None:
    scale = len(side)
    packed = scale * scale
    row = np.empty(outputs.shape[1], _f)
    of_luma, of_chroma = (_f(1 / LUMA_GAIN), _f(3e38)), (_f(1 / CHROMA_GAIN), limit)
    for y in range(span[0], span[1]):
        rows.convert(outputs[y], row)
        for j in range(scale):
            for half in range(2):
                line, first = luma[scale * (2 * y + half) + j], 2 * half * packed + j * scale
                _add_line(row, first, structure[0, y], of_luma, line, (0, 0), side)
            for plane in range(2):
                line, first = chroma[plane, scale * y + j], (4 + plane) * packed + j * scale
                _add_line(row, first, structure[1 + plane, y], of_chroma, line, (0,), side)


@inlined
def _add_line(
    row: Floats,
    first: int,
    shares: Floats,
    gain_and_limit: tuple[np.float32, np.float32],
    line: Floats,
    samples: rows.Length,
    side: rows.Length,
) -> None:
    """One row of the blocks of `len(samples)` samples side by side, from channel `first` on."""
    scale, (gain, limit) = len(side), gain_and_limit
    for x in range(len(shares)):
        at, share = GATES + first + x * (GATES + SAMPLES * scale * scale), shares[x]
        for sample in range(len(samples)):
            for i in range(scale):
                value = gain * row[_u(at + sample * scale * scale + i)]
                value = share * min(max(value, -limit), limit)
                line[_u((x * len(samples) + sample) * scale + i)] += value
