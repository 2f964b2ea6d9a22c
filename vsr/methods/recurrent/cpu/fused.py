"""`wiring` in one compiled pass on each side of a network, for a CPU when no gradient is due.

In torch, its dozen passes over memory take as long as the network itself. Arrays here are
`[H, W * C]`, and a picture that a cell does not have is an array with no columns.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from vsr.methods.recurrent.cpu import rows
from vsr.methods.recurrent.cpu.rows import Length
from vsr.methods.recurrent.prediction import Prediction
from vsr.methods.recurrent.wiring import DETAIL_GAIN, VIEWS, Memory
from vsr.ops.cpu.compiled import Floats, Span, as_array, compiled, is_plain, share_out
from vsr.ops.cpu.vectors import LANES

_f, _u = np.float32, np.uint64


def suits(frame: Tensor, dtype: torch.dtype) -> bool:
    """Whether these functions can stand in for `wiring` around a network that takes `dtype`."""
    plain = is_plain(frame) and not torch.is_grad_enabled()
    return plain and frame.shape[-1] >= LANES and dtype in (torch.float32, torch.bfloat16)


def cell_inputs(
    cues: Sequence[Tensor], prediction: Prediction, moved: Memory, dtype: torch.dtype
) -> Tensor:
    """As `wiring.cell_inputs`."""
    picture, hidden, fine = moved
    planes, scale = torch.cat(list(cues), 1), picture.shape[-1] // hidden.shape[-1]
    packed = scale**2 * (1 if fine is None else 2)
    features = _empty(hidden, planes.shape[1] + hidden.shape[1] + packed, dtype)
    given = planes.transpose(1, 2).flatten(2)[:, None], prediction.kept, prediction.smooth
    _run(_fill_inputs, (*given, *moved, features), scale, hidden.shape[1])
    return features


def updated(
    features: Tensor,
    outputs: Tensor,
    base: Tensor,
    old: Memory,
    activity: Tensor | None,
    structure: Tensor | None = None,
) -> tuple[Memory, Tensor | None]:
    """As `wiring.updated`."""
    scale, count = base.shape[-1] // features.shape[-1], old.hidden.shape[1]
    activity = base.new_ones(len(base), 1, *features.shape[-2:]) if activity is None else activity
    fine = report = None
    if old.fine is not None:
        fine, report = _empty(base, 1), _empty(features, features.shape[1] - VIEWS, features.dtype)
    new = Memory(_empty(base, 1), _empty(features, count), fine)
    given = features, outputs, base, activity, structure
    _run(_fill_memory, (*given, *old, *new, report), scale, count)
    return new, report


def refiner_inputs(views: Sequence[Tensor], past: Tensor, future: Tensor) -> Tensor:
    """As `wiring.refiner_inputs`."""
    features = _empty(past, 2 * past.shape[1] + len(views), past.dtype)
    _run(_fill_refiner_inputs, (past, future, *views, features))
    return features


def refined(features: Tensor, outputs: Tensor, base: Tensor) -> Tensor:
    """As `wiring.refined`."""
    result = _empty(base, 1)
    _run(_fill_refined, (features, outputs, base, result), base.shape[-1] // features.shape[-1])
    return result


def _empty(like: Tensor, channels: int, dtype: torch.dtype = torch.float32) -> Tensor:
    return like.new_empty(len(like), *like.shape[-2:], channels, dtype=dtype).permute(0, 3, 1, 2)


def _run(kernel: Callable[..., None], tensors: Sequence[Tensor | None], *counts: int) -> None:
    """`kernel` on each item of the batch. The first tensor has the low-resolution height."""
    first = tensors[0]
    assert first is not None
    nothing = first.new_empty(len(first), 1, first.shape[-2], 0, dtype=torch.float32)
    whole = (nothing if each is None else each for each in tensors)
    arrays = (as_array(each.permute(0, 2, 3, 1).flatten(2)) for each in whole)
    for own in zip(*arrays, strict=True):
        share_out(partial(kernel, *own, *((0,) * count for count in counts)), *first.shape[-2:])


@compiled
def _fill_inputs(
    cues: Floats,
    kept: Floats,
    smooth: Floats,
    picture: Floats,
    hidden: Floats,
    fine: Floats,
    features: Floats,
    side: Length,
    channels: Length,
    span: Span,
) -> None:
    """A row of `cues` holds its planes one after the other."""
    scale, count, width = len(side), len(channels), kept.shape[1]
    stride, planes = features.shape[1] // width, cues.shape[1] // width
    row, line = np.empty(width * stride, _f), np.empty(width * scale, _f)
    shares = np.empty(width * scale, _f)
    for y in range(span[0], span[1]):
        for x in range(width):
            for c in range(planes):
                row[_u(x * stride + c)] = cues[y, _u(c * width + x)]
            for c in range(count):
                row[_u(x * stride + planes + c)] = kept[y, x] * hidden[y, _u(x * count + c)]
            for i in range(scale):
                shares[_u(x * scale + i)] = kept[y, x]
        for j in range(scale):
            at = _u(scale * y + j)
            if fine.size:
                for k in range(len(line)):
                    line[k] = shares[k] * fine[at, k]
                rows.pack_line(line, (row, planes + count + scale * j, stride), side)
            for k in range(len(line)):
                line[k] = _f(DETAIL_GAIN) * shares[k] * (picture[at, k] - smooth[at, k])
            rows.pack_line(line, (row, stride - scale * (scale - j), stride), side)
        rows.convert(row, features[y])


@compiled
def _fill_memory(
    features: Floats,
    outputs: Floats,
    base: Floats,
    activity: Floats,
    structure: Floats,
    old_estimate: Floats,
    old_hidden: Floats,
    old_fine: Floats,
    estimate: Floats,
    hidden: Floats,
    fine: Floats,
    report: Floats,
    side: Length,
    channels: Length,
    span: Span,
) -> None:
    scale, count, width = len(side), len(channels), activity.shape[1]
    block, wide, stride = scale * scale, features.shape[1] // width, outputs.shape[1] // width
    learnt, told = stride - 1 - block, report.shape[1] // width
    inputs, row = np.empty(width * wide, _f), np.empty(width * stride, _f)
    state, gates = np.empty(width * learnt, _f), np.empty(width, _f)
    details, news = np.empty(width * block, _f), np.empty(width * told, _f)
    for y in range(span[0], span[1]):
        rows.convert(features[y], inputs)
        rows.convert(outputs[y], row)
        rows.copy((row, 1, stride), (state, 0, learnt), learnt, width)
        for k in range(len(state)):
            state[k] = rows.tanh(state[k])
        rows.copy((state, 0, learnt), (hidden[y], 0, count), count, width)
        rows.hold(old_hidden[y], hidden[y], activity[y])
        rows.copy((row, stride - block, stride), (details, 0, block), block, width)
        _add_gated((inputs, wide - block, wide), (row, 0, stride), gates, details, side)
        for x in range(structure.shape[1]):
            for c in range(block):
                details[_u(x * block + c)] *= structure[y, x]
        _fill_picture(base, details, y, estimate, side)
        for j in range(scale):
            at = scale * y + j
            rows.hold(old_estimate[at], estimate[at], activity[y])
            if fine.size:
                rows.unpack_line((state, count + scale * j, learnt), fine[at], side)
                rows.hold(old_fine[at], fine[at], activity[y])
        if report.size:
            cues = told - learnt - block
            rows.copy((inputs, VIEWS, wide), (news, 0, told), cues, width)
            rows.copy((state, 0, learnt), (news, cues, told), learnt, width)
            rows.copy((details, 0, block), (news, told - block, told), block, width)
            rows.convert(news, report[y])


@compiled
def _fill_refiner_inputs(
    past: Floats, future: Floats, frame: Floats, edges: Floats, features: Floats, span: Span
) -> None:
    (height, width), length = frame.shape, past.shape[1]
    told, stride = length // width, features.shape[1] // width
    report, turned, row = np.empty(length, _f), np.empty(length, _f), np.empty(width * stride, _f)
    for y in range(span[0], span[1]):
        rows.convert(future[height - 1 - y], report)
        for k in range(length):
            turned[k] = report[_u(length - 1 - k)]
        rows.copy((turned, 0, told), (row, 0, stride), told, width)
        rows.copy((frame[y], 0, 1), (row, told, stride), 1, width)
        rows.copy((edges[y], 0, 1), (row, told + 1, stride), 1, width)
        rows.convert(past[y], report)
        rows.copy((report, 0, told), (row, told + VIEWS, stride), told, width)
        rows.convert(row, features[y])


@compiled
def _fill_refined(
    features: Floats, outputs: Floats, base: Floats, result: Floats, side: Length, span: Span
) -> None:
    block, width = len(side) ** 2, base.shape[1] // len(side)
    wide, stride = features.shape[1] // width, outputs.shape[1] // width
    inputs, row = np.empty(width * wide, _f), np.empty(width * stride, _f)
    gates, details = np.empty(width, _f), np.empty(width * block, _f)
    for y in range(span[0], span[1]):
        rows.convert(features[y], inputs)
        rows.convert(outputs[y], row)
        rows.copy((row, 2, stride), (details, 0, block), block, width)
        _add_gated((inputs, wide - block, wide), (row, 0, stride), gates, details, side)
        _add_gated((inputs, 0, wide), (row, 1, stride), gates, details, side)
        _fill_picture(base, details, y, result, side)


@compiled
def _add_gated(
    detail: rows.Channels, gate: rows.Channels, gates: Floats, total: Floats, side: Length
) -> None:
    (inputs, at, wide), block = detail, len(side) * len(side)
    rows.copy(gate, (gates, 0, 1), 1, len(gates))
    for x in range(len(gates)):
        gates[x] = rows.sigmoid(gates[x])
    for x in range(len(gates)):
        rows.add_scaled(inputs, at + x * wide, gates[x], total, x * block, block)


@compiled
def _fill_picture(base: Floats, details: Floats, y: int, picture: Floats, side: Length) -> None:
    scale = len(side)
    for j in range(scale):
        line, smooth = picture[scale * y + j], base[scale * y + j]
        rows.unpack_line((details, scale * j, scale * scale), line, side)
        for k in range(len(line)):
            line[k] = smooth[k] + line[k] * _f(1 / DETAIL_GAIN)
