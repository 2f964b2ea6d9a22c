"""A bank of filters whose outputs are the polyphase components of a larger picture."""

import math

from torch import Tensor
from torch.nn.functional import conv2d, pixel_shuffle

from vsr.ops.backend import can_use_kernels, torch_as_fallback


def interleaved_filter(images: Tensor, taps: Tensor) -> Tensor:
    """`pixel_shuffle(conv2d(images, taps))`, for `[B, 1, H, W]` and `[scale ** 2, 1, N, N]`.

    torch is slow on a CPU with so few channels, so a compiled loop does it if no gradient is due.
    """
    scale = math.isqrt(len(taps))
    if can_use_kernels(images, taps):
        with torch_as_fallback():
            from vsr.ops.cpu import interleaved

            return interleaved.filtered(images, taps, scale)
    return pixel_shuffle(conv2d(images, taps), scale)
