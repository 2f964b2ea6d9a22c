"""What goes into a cell's network, and what is made of its outputs. Plain torch, for any device.

Inputs: frame, innovation, hidden, detail. Outputs: gate, hidden, residual.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from vsr.methods.recurrent.hold import held

# These bring the network's inputs and outputs to about unit size.
INNOVATION_GAIN = 16
DETAIL_GAIN = 8


class Memory(NamedTuple):
    """What a cell hands to the next frame."""

    estimate: Tensor  # [B, 1, scale * H, scale * W]
    hidden: Tensor  # [B, hidden, H, W]


class Report(NamedTuple):
    """What a cell found out about the current frame, at low resolution and about unit size."""

    innovation: Tensor
    hidden: Tensor
    detail: Tensor  # [B, scale ** 2, H, W]: its estimate less the bicubic frame, packed


class Prediction(NamedTuple):
    """The memory, moved onto the current frame."""

    picture: Tensor
    smooth: Tensor  # its reduction, enlarged again
    hidden: Tensor
    kept: Tensor  # [B, 1, H, W]: the share that has not leaked away


def network_inputs(frame: Tensor, innovation: Tensor, prediction: Prediction) -> Tensor:
    """`[B, C, H, W]`, channels-last."""
    picture, smooth, hidden, kept = prediction
    detail = _pack(picture - smooth, picture.shape[-1] // frame.shape[-1])
    return stack_channels([2 * frame - 1, innovation, hidden * kept, detail * (DETAIL_GAIN * kept)])


def updated(
    features: Tensor, outputs: Tensor, base: Tensor, old: Memory, activity: Tensor | None
) -> tuple[Memory, Tensor]:
    """The new memory and its detail. `base` is the bicubic frame."""
    scale, count = base.shape[-1] // features.shape[-1], old.hidden.shape[1]
    gate, hidden, residual = outputs.split_with_sizes([1, count, scale**2], 1)
    hidden = 2 * (2 * hidden).sigmoid() - 1  # tanh, which some CPUs do ten times slower
    detail = features.narrow(1, 2 + count, scale**2) * gate.contiguous().sigmoid() + residual
    estimate = base.add(unpack(detail, scale), alpha=1 / DETAIL_GAIN)
    if activity is not None:
        estimate, hidden = held(old.estimate, estimate, activity), old.hidden.lerp(hidden, activity)
    return Memory(estimate, hidden), detail


def stack_channels(parts: Sequence[Tensor]) -> Tensor:
    """`cat` along the channels, channels-last as the convolutions want it."""
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 3).permute(0, 3, 1, 2)


def _pack(picture: Tensor, scale: int) -> Tensor:
    """`pixel_unshuffle` of one channel, with a channels-last result."""
    blocks = picture[:, 0].unflatten(2, (-1, scale)).unflatten(1, (-1, scale))
    return blocks.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)


def unpack(packed: Tensor, scale: int) -> Tensor:
    """The inverse of `_pack`."""
    blocks = packed.permute(0, 2, 3, 1).unflatten(3, (scale, scale)).transpose(2, 3)
    return blocks.flatten(3).flatten(1, 2)[:, None]
