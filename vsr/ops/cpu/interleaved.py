"""The compiled loop of `vsr.ops.resampling.interleaved`."""

import numpy as np
from torch import Tensor

from vsr.ops.cpu.support.compiled import Floats, compiled, inlined
from vsr.ops.cpu.support.vectors import LANES, constant, load, load_one, store

_RUN = 4 * LANES


def filtered(images: Tensor, taps: Tensor, scale: int) -> Tensor:
    """`pixel_shuffle(conv2d(images, taps), scale)` of fp32 `[B, 1, H, W]`, without padding."""
    side = taps.shape[-1]
    result = images.new_empty(len(images), 1, *(scale * (n - side + 1) for n in images.shape[-2:]))
    weights = taps.reshape(-1, side, side).contiguous().numpy()
    for image, own in zip(images.contiguous().numpy(), result.numpy(), strict=True):
        _filter(image[0], weights, own[0], (0,) * side, (0,) * scale)
    return result


@compiled
def _filter(
    image: Floats, taps: Floats, result: Floats, side: tuple[int, ...], scale: tuple[int, ...]
) -> None:
    """`side` and `scale` come as the lengths of tuples, which the compiler knows and unrolls."""
    phases, width, step = len(scale), result.shape[1] // len(scale), image.shape[1]
    # The last vectors of a row run past its end, so the rows in use are copied with room to spare.
    rows = np.zeros((len(side), step + _RUN), np.float32)
    sums = np.empty((len(taps), width + _RUN), np.float32)
    for y in range(len(result) // phases):
        for down in range(len(side) - 1 if y else 0, len(side)):
            row = rows[(y + down) % len(side)]
            for x in range(step):
                row[x] = image[y + down, x]
        for first in range(0, len(taps), 2):
            for x in range(0, width, _RUN):
                _sum_run(rows, y, x, taps, sums, (first, min(first + 1, len(taps) - 1)), side)
        for line in range(phases):
            target = result[y * phases + line]
            for x in range(width):
                for phase in range(phases):
                    target[np.uint64(x * phases + phase)] = sums[line * phases + phase, x]


@inlined
def _sum_run(
    rows: Floats,
    y: int,
    x: int,
    taps: Floats,
    sums: Floats,
    filters: tuple[int, int],
    side: tuple[int, ...],
) -> None:
    """Four vectors of outputs for each of two filters, which share their loads."""
    s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = constant(0)
    for down in range(len(side)):
        start = (y + down) % len(side) * rows.shape[1] + x
        for across in range(len(side)):
            one = load_one(taps, (filters[0] * len(side) + down) * len(side) + across)
            other = load_one(taps, (filters[1] * len(side) + down) * len(side) + across)
            at = start + across
            a, b = load(rows, at), load(rows, at + LANES)
            c, d = load(rows, at + 2 * LANES), load(rows, at + 3 * LANES)
            s0, s1, s2, s3 = s0 + one * a, s1 + one * b, s2 + one * c, s3 + one * d
            t0, t1, t2, t3 = t0 + other * a, t1 + other * b, t2 + other * c, t3 + other * d
    for index in range(4):
        store(sums, filters[0] * sums.shape[1] + x + index * LANES, (s0, s1, s2, s3)[index])
        store(sums, filters[1] * sums.shape[1] + x + index * LANES, (t0, t1, t2, t3)[index])
