"""The pieces of `loops`: moving channels in and out of one row of pixels, `[W * stride]`.

Counts come as the lengths of tuples, which the compiler knows and unrolls.
"""

import numpy as np

from vsr.ops.cpu.support.compiled import Floats, compiled, inlined
from vsr.ops.cpu.support.vectors import LANES, constant, load, store

Length = tuple[int, ...]
#: A row, the first channel that is meant, and how many channels a pixel has.
Channels = tuple[Floats, int, int]

_f, _u = np.float32, np.uint64


@inlined
def convert(source: Floats, target: Floats) -> None:
    """Copy a row of at least `LANES` numbers, from or to bf16 if need be."""
    for group in range(0, len(source), LANES):
        at = min(group, len(source) - LANES)
        store(target, at, load(source, at))


@inlined
def copy(source: Channels, target: Channels, count: int, width: int) -> None:
    """`count` channels of fp32."""
    (old, first, step), (new, at, stride) = source, target
    for x in range(width):
        if count < LANES:
            for c in range(count):
                new[_u(at + x * stride + c)] = old[_u(first + x * step + c)]
            continue
        for group in range(0, count, LANES):
            c = min(group, count - LANES)
            store(new, at + x * stride + c, load(old, first + x * step + c))


@inlined
def add_scaled(
    source: Floats, first: int, factor: np.float32, target: Floats, at: int, count: int
) -> None:
    """`target[at:][:count] += factor * source[first:][:count]`."""
    for c in range(0, count - LANES + 1, LANES):
        store(target, at + c, load(target, at + c) + constant(factor) * load(source, first + c))
    for c in range(count - count % LANES, count):
        target[_u(at + c)] += factor * source[_u(first + c)]


@inlined
def pack_line(line: Floats, target: Channels, side: Length) -> None:
    """One row of a high-resolution picture becomes `len(side)` channels."""
    row, at, stride = target
    for x in range(len(line) // len(side)):
        for i in range(len(side)):
            row[_u(at + x * stride + i)] = line[_u(x * len(side) + i)]


@inlined
def unpack_line(source: Channels, line: Floats, side: Length) -> None:
    """`len(side)` channels become one row of a high-resolution picture."""
    row, at, stride = source
    for x in range(len(line) // len(side)):
        for i in range(len(side)):
            line[_u(x * len(side) + i)] = row[_u(at + x * stride + i)]


@inlined
def hold(old: Floats, new: Floats, activity: Floats) -> None:
    """`new = old + activity * (new - old)`, where each `activity` covers a pixel's numbers."""
    count = len(new) // len(activity)
    for x in range(len(activity)):
        if activity[x] < 1:
            for k in range(x * count, (x + 1) * count):
                new[k] = old[k] + activity[x] * (new[k] - old[k])


@compiled
def sigmoid(value: np.float32) -> np.float32:
    return _f(0.5) + _f(0.5) * tanh(_f(0.5) * value)


@compiled
def tanh(value: np.float32) -> np.float32:
    """Within 1e-6: Lambert's continued fraction at half the value, then the double-angle rule."""
    x = min(max(_f(0.5) * value, _f(-4.5)), _f(4.5))
    square = x * x
    above = x * (_f(135135) + square * (_f(17325) + square * (_f(378) + square)))
    below = _f(135135) + square * (_f(62370) + square * (_f(3150) + square * _f(28)))
    return _f(2) * above * below / (above * above + below * below)
