"""Each function has the arguments and the results of its namesake in `wiring` or `networks`.

In the loops, arrays are `[H, W * C]`, and each fills a span of the rows of blocks.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

from vsr.methods.recurrent.cpu import rows
from vsr.methods.recurrent.cpu.rows import Length
from vsr.methods.recurrent.prediction import INNOVATION_GAIN
from vsr.methods.yuv import layout
from vsr.methods.yuv.cues import LumaCues
from vsr.methods.yuv.layout import DETAIL_GAIN, LUMA_CUES, Prediction, Update
from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, as_array, compiled, inlined, share_out
from vsr.ops.cpu.support.vectors import LANES, constant, load, store
from vsr.ops.cpu.warp_kernels import inside, locate_block

_f, _u = np.float32, np.uint64


def inputs(cues: LumaCues, prediction: Prediction, hidden: Tensor, dtype: torch.dtype) -> Tensor:
    believed, count = prediction.believed, hidden.shape[1]
    batch, _, height, width = believed.shape
    channels = 4 * sum(layout.luma_inputs(count))
    features = buffers.empty_channels_last((batch, channels, height, width), dtype)
    planes = prediction.flow, believed, cues.planes, prediction.innovation, prediction.detail
    _run(_fill_inputs, believed, planes, (hidden, features), (0,) * count)
    return features


def update(
    cues: LumaCues, prediction: Prediction, outputs: Tensor, hidden: Tensor, activity: Tensor | None
) -> Update:
    kept, frame, detail = prediction.kept, cues.frame, prediction.detail
    new = Update(
        buffers.empty(frame.shape),
        buffers.empty(detail.shape),
        buffers.empty_channels_last(hidden.shape),
    )
    activity = torch.ones_like(kept) if activity is None else activity
    shares = torch.cat([kept * cues.structure, prediction.believed, cues.structure, activity], 1)
    planes = shares, frame, prediction.innovation, detail, new.cleaned, new.added
    _run(_fill_update, kept, planes, (outputs, hidden, new.hidden), (0,) * hidden.shape[1])
    return new


def side_by_side(first: Tensor, second: Tensor) -> Tensor:
    batch, _, height, width = first.shape
    shape = batch, (first.shape[1] + second.shape[1]) // 4, 2 * height, 2 * width
    both = buffers.empty_channels_last(shape, first.dtype)
    counts = [(0,) * (each.shape[1] // 4) for each in (first, second)]
    _run(_fill_both, first, (), (first, second, both), *counts)
    return both


def _run(
    loop: Callable[..., None],
    blocks: Tensor,
    planes: tuple[Tensor, ...],
    channels_last: tuple[Tensor, ...],
    *lengths: Length,
) -> None:
    """On each item of the batch. `planes` stay `[C, H, W]`."""
    tensors = *planes, *(each.permute(0, 2, 3, 1).flatten(2) for each in channels_last)
    for own in zip(*map(as_array, tensors), strict=True):
        share_out(partial(loop, *own, *lengths), blocks.shape[-2], 4 * blocks.shape[-1])


@compiled
def _fill_inputs(
    flow: Floats,
    believed: Floats,
    cues: Floats,
    innovation: Floats,
    detail: Floats,
    hidden: Floats,
    features: Floats,
    channels: Length,
    span: Span,
) -> None:
    count, (height, width) = len(channels), innovation.shape[1:]
    stride = count + 5 + LUMA_CUES
    row = np.empty(features.shape[1], _f)
    for y in range(span[0], span[1]):
        for x in range(flow.shape[2]):
            left, u = locate_block(x, flow[0, y, x], 2, width)
            top, v = locate_block(y, flow[1, y, x], 2, height)
            weight = believed[0, y, x]
            for j in range(2):
                above = np.int64(inside(top + j, height)) * width
                below = np.int64(inside(top + j + 1, height)) * width
                for i in range(2):
                    west, east = (
                        np.int64(inside(left + i, width)),
                        np.int64(inside(left + i + 1, width)),
                    )
                    at, line, column = (4 * x + 2 * j + i) * stride, _u(2 * y + j), _u(2 * x + i)
                    corners = above + west, above + east, below + west, below + east
                    _mix(hidden, corners, (u, v, weight), row, at, count)
                    gain = _f(DETAIL_GAIN) * weight
                    for k in range(4):
                        value = detail[0, _u(4 * y + 2 * j + k // 2), _u(4 * x + 2 * i + k % 2)]
                        row[_u(at + count + k)] = gain * value
                    row[_u(at + count + 4)] = innovation[0, line, column]
                    for k in range(LUMA_CUES):
                        row[_u(at + count + 5 + k)] = cues[k, line, column]
        rows.convert(row, features[y])


@inlined
def _mix(
    hidden: Floats,
    corners: tuple[int, ...],
    shares: tuple[np.float32, ...],
    row: Floats,
    at: int,
    count: int,
) -> None:
    """Bilinear interpolation across and down, times a weight."""
    across, down, weight = constant(shares[0]), constant(shares[1]), constant(shares[2])
    for c in range(0, count, LANES):
        a, b = load(hidden, corners[0] * count + c), load(hidden, corners[1] * count + c)
        d, e = load(hidden, corners[2] * count + c), load(hidden, corners[3] * count + c)
        upper, lower = a + across * (b - a), d + across * (e - d)
        store(row, at + c, weight * (upper + down * (lower - upper)))


@compiled
def _fill_update(
    shares: Floats,
    frame: Floats,
    innovation: Floats,
    detail: Floats,
    cleaned: Floats,
    added: Floats,
    outputs: Floats,
    old: Floats,
    hidden: Floats,
    channels: Length,
    span: Span,
) -> None:
    """`shares` are the planes of the trust's limit, belief, structure and activity."""
    count, width = len(channels), frame.shape[2]
    stride = outputs.shape[1] // width
    row, squashed = np.empty(outputs.shape[1], _f), np.empty(outputs.shape[1], _f)
    for y in range(2 * span[0], 2 * span[1]):
        rows.convert(outputs[y], row)
        for k in range(len(row)):
            squashed[k] = rows.tanh(row[k])
        for x in range(width):
            at, block = x * stride, _u(x // 2)
            limit, believed = shares[0, y // 2, block], shares[1, y // 2, block]
            structure, activity = shares[2, y // 2, block], constant(shares[3, y // 2, block])
            trust = limit * (squashed[_u(at)] + _f(1)) * _f(0.5 / INNOVATION_GAIN)
            cleaned[0, y, x] = frame[0, y, x] - trust * innovation[0, y, x]
            for k in range(4):
                line, column = _u(2 * y + k // 2), _u(2 * x + k % 2)
                gate = believed * (squashed[_u(at + count + 4 + k)] + _f(1)) * _f(0.5)
                residual = row[_u(at + count + k)] * _f(1 / DETAIL_GAIN)
                added[0, line, column] = structure * (residual + gate * detail[0, line, column])
            for c in range(0, count, LANES):
                before = load(old, (y * width + x) * count + c)
                after = before + activity * (load(squashed, at + c) - before)
                store(hidden, (y * width + x) * count + c, after)


@compiled
def _fill_both(
    first: Floats, second: Floats, both: Floats, left: Length, right: Length, span: Span
) -> None:
    own, other = len(left), len(right)
    for y in range(2 * span[0], 2 * span[1]):
        one, two, target = first[y // 2], second[y // 2], both[y]
        for x in range(len(target) // (own + other)):
            pixel, at = x // 2 * 4 + y % 2 * 2 + x % 2, x * (own + other)
            _copy(one, pixel * own, target, at, own)
            _copy(two, pixel * other, target, at + own, other)


@inlined
def _copy(source: Floats, start: int, target: Floats, at: int, count: int) -> None:
    whole = count - count % LANES
    for c in range(0, whole, LANES):
        store(target, at + c, load(source, start + c))
    for c in range(whole, count):
        target[_u(at + c)] = source[_u(start + c)]
