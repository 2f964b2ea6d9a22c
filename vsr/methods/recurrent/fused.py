"""`wiring` in one compiled pass on each side of the network, for a CPU when no gradient is due.

In torch, its dozen passes over memory take half as long as the network itself. Arrays here are
channels-last, and sizes come as the lengths of tuples, which the compiler knows and unrolls.
"""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from vsr.methods.recurrent.wiring import DETAIL_GAIN, Memory, Prediction
from vsr.ops.compiled import Floats, Span, compiled, share_out

Length = tuple[int, ...]

_f, _u = np.float32, np.uint64


def network_inputs(frame: Tensor, innovation: Tensor, prediction: Prediction) -> Tensor:
    """As `wiring.network_inputs`."""
    picture, smooth, hidden, kept = prediction
    scale, count = picture.shape[-1] // frame.shape[-1], hidden.shape[1]
    features = _empty(frame, 2 + count + scale**2)
    for arrays in _items(frame, innovation, kept, picture, smooth, hidden, features):
        share_out(partial(_fill_inputs, *arrays, (0,) * scale, (0,) * count), *frame.shape[-2:])
    return features


def updated(
    features: Tensor, outputs: Tensor, base: Tensor, old: Memory, activity: Tensor | None
) -> tuple[Memory, Tensor]:
    """As `wiring.updated`."""
    scale, count = base.shape[-1] // features.shape[-1], old.hidden.shape[1]
    activity = torch.ones_like(features[:, :1]) if activity is None else activity
    new, detail = Memory(_empty(base, 1), _empty(features, count)), _empty(features, scale**2)
    for arrays in _items(features, outputs, base, activity, *old, *new, detail):
        share_out(partial(_fill_memory, *arrays, (0,) * scale, (0,) * count), *features.shape[-2:])
    return new, detail


def _empty(like: Tensor, channels: int) -> Tensor:
    return like.new_empty(len(like), *like.shape[-2:], channels).permute(0, 3, 1, 2)


def _items(*tensors: Tensor) -> list[tuple[Floats, ...]]:
    """For each item of the batch, every tensor as `[H, W * C]`."""
    arrays = (each.detach().permute(0, 2, 3, 1).contiguous().flatten(2).numpy() for each in tensors)
    return list(zip(*arrays, strict=True))


@compiled
def _fill_inputs(
    frame: Floats,
    innovation: Floats,
    kept: Floats,
    picture: Floats,
    smooth: Floats,
    hidden: Floats,
    features: Floats,
    side: Length,
    channels: Length,
    rows: Span,
) -> None:
    scale, count, width = len(side), len(channels), frame.shape[1]
    stride = 2 + count + scale * scale
    for y in range(rows[0], rows[1]):
        row = features[y]
        for x in range(width):
            at, share = x * stride, kept[y, x]
            row[_u(at)] = _f(2) * frame[y, x] - _f(1)
            row[_u(at + 1)] = innovation[y, x]
            for c in range(count):
                row[_u(at + 2 + c)] = share * hidden[y, _u(x * count + c)]
            for j in range(scale):
                for i in range(scale):
                    pixel = _u(scale * y + j), _u(scale * x + i)
                    detail = _f(DETAIL_GAIN) * share * (picture[pixel] - smooth[pixel])
                    row[_u(at + 2 + count + scale * j + i)] = detail


@compiled
def _fill_memory(
    features: Floats,
    outputs: Floats,
    base: Floats,
    activity: Floats,
    old_estimate: Floats,
    old_hidden: Floats,
    estimate: Floats,
    hidden: Floats,
    details: Floats,
    side: Length,
    channels: Length,
    rows: Span,
) -> None:
    scale, count, width = len(side), len(channels), activity.shape[1]
    phases = scale * scale
    for y in range(rows[0], rows[1]):
        inputs, row, state = features[y], outputs[y], hidden[y]
        for x in range(width):
            at, carried = x * (1 + count + phases), x * (2 + count + phases) + 2 + count
            gate = _sigmoid(row[_u(at)])
            for p in range(phases):
                residual = row[_u(at + 1 + count + p)]
                details[y, _u(x * phases + p)] = gate * inputs[_u(carried + p)] + residual
            for c in range(count):
                state[_u(x * count + c)] = row[_u(at + 1 + c)]
        for k in range(len(state)):  # apart, so that it runs in vectors
            state[k] = _tanh(state[k])
        for x in range(width):
            if activity[y, x] < 1:
                for k in range(x * count, (x + 1) * count):
                    state[k] = _blend(old_hidden[y, k], state[k], activity[y, x])
        for j in range(scale):
            line = _u(scale * y + j)
            for x in range(width):
                for i in range(scale):
                    pixel = line, _u(scale * x + i)
                    detail = details[y, _u(x * phases + scale * j + i)] * _f(1 / DETAIL_GAIN)
                    value = base[pixel] + detail
                    estimate[pixel] = _blend(old_estimate[pixel], value, activity[y, x])


@compiled
def _blend(old: np.float32, new: np.float32, share: np.float32) -> np.float32:
    return new if share == 1 else old + share * (new - old)


@compiled
def _sigmoid(value: np.float32) -> np.float32:
    return _f(0.5) + _f(0.5) * _tanh(_f(0.5) * value)


@compiled
def _tanh(value: np.float32) -> np.float32:
    """Within 1e-6: Lambert's continued fraction at half the value, then the double-angle rule."""
    x = min(max(_f(0.5) * value, _f(-4.5)), _f(4.5))
    square = x * x
    above = x * (_f(135135) + square * (_f(17325) + square * (_f(378) + square)))
    below = _f(135135) + square * (_f(62370) + square * (_f(3150) + square * _f(28)))
    return _f(2) * above * below / (above * above + below * below)
