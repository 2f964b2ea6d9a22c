"""What goes into the networks, and what is made of their outputs. Plain torch, for any device.

A cell's inputs: cues, hidden, fine, detail. Its outputs: gate, hidden, fine, residual. Only a cell
with a fine channel reports on its frame: cues without the views, hidden, fine, detail.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.prediction import Prediction
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import BOX, stretched

# These bring the network's inputs and outputs to about unit size.
DETAIL_GAIN = 8
_EDGE_GAIN = 8

VIEWS = 2  # how many `views_of` gives
_LOCAL_MEAN = Degradation(1, stretched(BOX, 3))


class Memory(NamedTuple):
    """What a cell hands to the next frame."""

    estimate: Tensor  # [B, 1, scale * H, scale * W]
    hidden: Tensor  # [B, hidden, H, W]
    #: As `estimate`: a hidden channel that a warp can move by less than a pixel of the input.
    fine: Tensor | None = None


def cell_inputs(
    cues: Sequence[Tensor], prediction: Prediction, moved: Memory, dtype: torch.dtype
) -> Tensor:
    """`[B, C, H, W]`, channels-last. `moved` has been warped. Only `fused` needs `dtype`."""
    kept, scale = prediction.kept, moved.estimate.shape[-1] // moved.hidden.shape[-1]
    fine = [] if moved.fine is None else [pack(moved.fine, scale) * kept]
    detail = pack(moved.estimate - prediction.smooth, scale) * (DETAIL_GAIN * kept)
    return stack_channels([*cues, moved.hidden * kept, *fine, detail])


def updated(
    features: Tensor,
    outputs: Tensor,
    base: Tensor,
    old: Memory,
    activity: Tensor | None,
    structure: Tensor | None = None,
) -> tuple[Memory, Tensor | None]:
    """The new memory and the report. `base` is the bicubic frame.

    `structure` multiplies what is added to it.
    """
    scale, count = base.shape[-1] // features.shape[-1], old.hidden.shape[1]
    block = scale**2
    gate, learnt, residual = outputs.split_with_sizes([1, outputs.shape[1] - 1 - block, block], 1)
    learnt, detail = tanh(learnt), features[:, -block:] * gate.contiguous().sigmoid() + residual
    detail = detail if structure is None else detail * structure
    estimate = base.add(unpack(detail, scale), alpha=1 / DETAIL_GAIN)
    parts, report = [estimate, learnt], None
    if old.fine is not None:
        hidden, fine = learnt.split_with_sizes([count, block], 1)
        parts = [estimate, hidden, unpack(fine, scale)]
        cues = features[:, VIEWS : -count - 2 * block]
        report = stack_channels([cues, learnt, detail])
    if activity is not None:
        earlier = (part for part in old if part is not None)
        parts = [held(*pair, activity) for pair in zip(earlier, parts, strict=True)]
    return Memory(*parts), report


def refiner_inputs(views: Sequence[Tensor], past: Tensor, future: Tensor) -> Tensor:
    """From two reports. That on the future is upside down."""
    # A half turn also reverses the pixels of each packed block, and so the detail comes first.
    return stack_channels([future.flip(1, 2, 3), *views, past])


def refined(features: Tensor, outputs: Tensor, base: Tensor) -> Tensor:
    """The frame. The refiner's outputs: a gate for the past, one for the future, a residual."""
    scale = base.shape[-1] // features.shape[-1]
    gates = outputs[:, :2].contiguous().sigmoid()
    detail = torch.addcmul(outputs[:, 2:], features[:, -(scale**2) :], gates[:, :1])
    detail = torch.addcmul(detail, features[:, : scale**2], gates[:, 1:])
    return base.add(unpack(detail, scale), alpha=1 / DETAIL_GAIN)


def views_of(frame: Tensor) -> tuple[Tensor, Tensor]:
    """The frame, and its edges alone, which its brightness would drown in half precision."""
    return 2 * frame - 1, _EDGE_GAIN * (frame - _LOCAL_MEAN(frame))


def tanh(values: Tensor) -> Tensor:
    """Some CPUs do torch's own ten times slower."""
    return 2 * (2 * values).sigmoid() - 1


def stack_channels(parts: Sequence[Tensor]) -> Tensor:
    """`cat` along the channels, channels-last as the convolutions want it."""
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 3).permute(0, 3, 1, 2)


def pack(picture: Tensor, scale: int) -> Tensor:
    """`pixel_unshuffle` of one channel, with a channels-last result."""
    blocks = picture[:, 0].unflatten(2, (-1, scale)).unflatten(1, (-1, scale))
    return blocks.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)


def unpack(packed: Tensor, scale: int) -> Tensor:
    """The inverse of `pack`."""
    blocks = packed.permute(0, 2, 3, 1).unflatten(3, (scale, scale)).transpose(2, 3)
    return blocks.flatten(3).flatten(1, 2)[:, None]
