"""What goes into a cell's network, and what is made of its outputs. Plain torch, for any device.

Inputs: frame, innovation, hidden, detail; with a hint, also its hidden and detail, and the motion.
Outputs: a gate, with a hint another, then hidden and the residual.
"""

from typing import NamedTuple

import torch
from torch import Tensor

# These bring the network's inputs and outputs to about unit size.
INNOVATION_GAIN = 16
DETAIL_GAIN = 8


class Memory(NamedTuple):
    """What a cell hands to the next frame."""

    estimate: Tensor  # [B, 1, scale * H, scale * W]
    hidden: Tensor  # [B, hidden, H, W]


class Hint(NamedTuple):
    """What a cell found out about the current frame, for another cell to use."""

    detail: Tensor  # [B, scale ** 2, H, W]: its estimate less the bicubic frame, packed, in gain
    hidden: Tensor


class Prediction(NamedTuple):
    """The memory, moved onto the current frame."""

    picture: Tensor
    expected: Tensor  # its reduction
    smooth: Tensor  # that, enlarged again
    hidden: Tensor
    kept: Tensor  # [B, 1, H, W]: the share that has not leaked away
    flow: Tensor


def network_inputs(frame: Tensor, prediction: Prediction, hint: Hint | None) -> Tensor:
    """`[B, C, H, W]`, channels-last as the convolutions want it."""
    picture, expected, smooth, hidden, kept, flow = prediction
    detail = _pack(picture - smooth, picture.shape[-1] // frame.shape[-1])
    parts = [
        2 * frame - 1,
        INNOVATION_GAIN * (frame - expected),
        hidden * kept,
        detail * (DETAIL_GAIN * kept),
    ]
    if hint is not None:
        parts += [hint.hidden, hint.detail, off_whole_pixels(flow)]
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 3).permute(0, 3, 1, 2)


def off_whole_pixels(flow: Tensor) -> Tensor:
    """0 for motion by whole pixels, which shows nothing new, and 1 halfway between them."""
    return 2 * (flow - flow.round()).abs()


def updated(
    features: Tensor, outputs: Tensor, base: Tensor, old: Memory, activity: Tensor | None
) -> tuple[Memory, Hint]:
    """The new memory, from the network's inputs and outputs and the bicubic frame."""
    scale, count = base.shape[-1] // features.shape[-1], old.hidden.shape[1]
    sizes = [outputs.shape[1] - count - scale**2, count, scale**2]
    gates, hidden, residual = outputs.split_with_sizes(sizes, 1)
    gates = gates.contiguous().sigmoid()
    hidden = 2 * (2 * hidden).sigmoid() - 1  # tanh, which some CPUs do ten times slower
    detail = features.narrow(1, 2 + count, scale**2) * gates[:, :1]
    if sizes[0] == 2:
        hinted = features.narrow(1, 2 + 2 * count + scale**2, scale**2)
        detail = torch.lerp(detail, hinted, gates[:, 1:])
    detail = detail + residual
    new = Memory(base.add(_unpack(detail, scale), alpha=1 / DETAIL_GAIN), hidden)
    new = new if activity is None else _hold(old, new, activity, scale)
    return new, Hint(detail, new.hidden)


def _hold(old: Memory, new: Memory, activity: Tensor, scale: int) -> Memory:
    """`new` where `activity` is 1, `old` where it is 0, and a blend between."""
    before, after = (memory.estimate.unflatten(2, (-1, scale)) for memory in (old, new))
    widened = activity[..., None].expand(-1, -1, -1, -1, scale).flatten(3)[:, :, :, None]
    estimate = torch.lerp(before, after, widened).flatten(2, 3)
    return Memory(estimate, torch.lerp(old.hidden, new.hidden, activity))


def _pack(picture: Tensor, scale: int) -> Tensor:
    """`pixel_unshuffle` of one channel, with a channels-last result."""
    blocks = picture[:, 0].unflatten(2, (-1, scale)).unflatten(1, (-1, scale))
    return blocks.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)


def _unpack(packed: Tensor, scale: int) -> Tensor:
    """The inverse of `_pack`."""
    blocks = packed.permute(0, 2, 3, 1).unflatten(3, (scale, scale)).transpose(2, 3)
    return blocks.flatten(3).flatten(1, 2)[:, None]
