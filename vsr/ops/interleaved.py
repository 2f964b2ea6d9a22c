"""A bank of filters whose outputs are the polyphase components of a larger picture."""

import math

import numpy as np
from torch import Tensor
from torch.nn.functional import conv2d, pixel_shuffle

from vsr.ops.compiled import Floats, compiled, inlined, is_plain
from vsr.ops.vectors import LANES, constant, load, load_one, store

_RUN = 5 * LANES


def interleaved_filter(images: Tensor, taps: Tensor) -> Tensor:
    """`pixel_shuffle(conv2d(images, taps))`, for `[B, 1, H, W]` and `[scale ** 2, 1, N, N]`.

    torch is slow on a CPU with so few channels, so a compiled loop does it if no gradient is due.
    """
    scale, side = math.isqrt(len(taps)), taps.shape[-1]
    if not is_plain(images, taps):
        return pixel_shuffle(conv2d(images, taps), scale)
    result = images.new_empty(len(images), 1, *(scale * (n - side + 1) for n in images.shape[-2:]))
    weights = taps.reshape(scale, scale, side, side).contiguous().numpy()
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
    sums = np.empty((phases, width + _RUN), np.float32)
    for y in range(len(result) // phases):
        for down in range(len(side)):
            for x in range(step if down == len(side) - 1 or y == 0 else 0):
                rows[(y + down) % len(side), x] = image[y + down, x]
        for line in range(phases):
            for phase in range(phases):
                for x in range(0, width, _RUN):
                    _sum_run(rows, y, x, taps[line, phase], sums[phase], side)
            target = result[y * phases + line]
            for x in range(width):
                for phase in range(phases):
                    target[np.uint64(x * phases + phase)] = sums[phase, x]


@inlined
def _sum_run(
    rows: Floats, y: int, x: int, taps: Floats, sums: Floats, side: tuple[int, ...]
) -> None:
    """Five vectors of outputs, whose sums do not wait for each other."""
    s0 = s1 = s2 = s3 = s4 = constant(0)
    for down in range(len(side)):
        start = (y + down) % len(side) * rows.shape[1] + x
        for across in range(len(side)):
            tap, at = load_one(taps, down * len(side) + across), start + across
            s0, s1 = s0 + tap * load(rows, at), s1 + tap * load(rows, at + LANES)
            s2, s3 = s2 + tap * load(rows, at + 2 * LANES), s3 + tap * load(rows, at + 3 * LANES)
            s4 = s4 + tap * load(rows, at + 4 * LANES)
    for index, total in enumerate((s0, s1, s2, s3, s4)):
        store(sums, x + index * LANES, total)
