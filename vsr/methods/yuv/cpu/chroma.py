"""`chroma_wiring` in one compiled pass on each side of the network, over spans of rows."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from vsr.methods.recurrent.conditioning import FINE_EDGE_GAIN, WIDE_EDGE_GAIN
from vsr.methods.recurrent.cpu import rows
from vsr.methods.recurrent.layout import starts
from vsr.methods.yuv.cues import ChromaCues
from vsr.methods.yuv.layout import (
    CHROMA_GAIN,
    CHROMA_INPUTS,
    CHROMA_OUTPUTS,
    MOST_TAKEN,
    ChromaUpdate,
)
from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, as_array, compiled, share_out

_f, _u = np.float32, np.uint64
_AT = starts(CHROMA_OUTPUTS)


def inputs(groups: Sequence[Tensor], dtype: torch.dtype) -> Tensor:
    batch, _, height, width = groups[0].shape
    features = buffers.empty((batch, height, width * CHROMA_INPUTS), dtype)
    for target, *own in zip(*map(as_array, (features, *groups)), strict=True):
        share_out(partial(_fill_inputs, tuple(own), target), height, width)
    return features.unflatten(2, (width, CHROMA_INPUTS)).permute(0, 3, 1, 2)


def update(cues: ChromaCues, innovation: Tensor, detail: Tensor, outputs: Tensor) -> ChromaUpdate:
    batch, _, height, width = shape = cues.frame.shape
    doubled = batch, 2, 2 * height, 2 * width
    new = ChromaUpdate(*map(buffers.empty, (shape, doubled, shape, shape)))
    given = cues.frame, cues.fine, cues.wide, cues.structure, innovation, detail
    tensors = outputs.permute(0, 2, 3, 1).flatten(2), *given, *new
    for own in zip(*map(as_array, tensors), strict=True):
        share_out(partial(_fill_update, *own), height, width)
    return new


@compiled
def _fill_inputs(groups: tuple[Floats, ...], features: Floats, span: Span) -> None:
    row = np.empty(features.shape[1], _f)
    for y in range(span[0], span[1]):
        at = 0
        for group in groups:
            for plane in range(len(group)):
                line = group[plane, y]
                for x in range(len(line)):
                    row[_u(x * CHROMA_INPUTS + at + plane)] = line[x]
            at += len(group)
        rows.convert(row, features[y])


@compiled
def _fill_update(
    outputs: Floats,
    frame: Floats,
    fine: Floats,
    wide: Floats,
    structure: Floats,
    innovation: Floats,
    detail: Floats,
    cleaned: Floats,
    added: Floats,
    restored: Floats,
    trust: Floats,
    span: Span,
) -> None:
    width = frame.shape[2]
    row, stride = np.empty(outputs.shape[1], _f), outputs.shape[1] // width
    for y in range(span[0], span[1]):
        rows.convert(outputs[y], row)
        for c in range(2):
            for x in range(width):
                at, share = x * stride + c, structure[c, y, x]
                trust[c, y, x] = trusted = rows.sigmoid(_f(2) * row[_u(at + _AT.trust)] - _f(2))
                taken = row[_u(at + _AT.fine)] * fine[c, y, x] * _f(1 / FINE_EDGE_GAIN)
                taken += row[_u(at + _AT.wide)] * wide[c, y, x] * _f(1 / WIDE_EDGE_GAIN)
                taken = min(max(taken, _f(-MOST_TAKEN)), _f(MOST_TAKEN))
                taken += trusted * innovation[c, y, x] * _f(1 / CHROMA_GAIN)
                cleaned[c, y, x] = mean = frame[c, y, x] - share * taken
                for k in range(4):
                    residual = row[_u(x * stride + _AT.residual + 4 * c + k)]
                    change = residual + row[_u(at + _AT.slope)] * detail[k, y, x]
                    change *= share * _f(1 / CHROMA_GAIN)
                    added[c, _u(2 * y + k // 2), _u(2 * x + k % 2)] = change
                    mean += _f(0.25) * change
                restored[c, y, x] = mean
