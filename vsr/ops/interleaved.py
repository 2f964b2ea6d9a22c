"""A bank of filters whose outputs are the polyphase components of a larger picture."""

import math

import numpy as np
from torch import Tensor
from torch.nn.functional import conv2d, pixel_shuffle

from vsr.ops.compiled import Floats, compiled, is_plain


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
    width = result.shape[1] // len(scale)
    sums = np.empty((len(scale), width), np.float32)
    for y in range(len(result)):
        sums[:] = 0
        for phase in range(len(scale)):
            total = sums[phase]
            for down in range(len(side)):
                row, weights = image[y // len(scale) + down], taps[y % len(scale), phase, down]
                for x in range(width):
                    value = total[x]
                    for across in range(len(side)):
                        value += weights[across] * row[np.uint64(x + across)]
                    total[x] = value
        line = result[y]
        for x in range(width):
            for phase in range(len(scale)):
                line[np.uint64(x * len(scale) + phase)] = sums[phase, x]
