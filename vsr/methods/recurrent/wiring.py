"""Builds the networks' inputs, and turns their outputs into frames. `layout` names the channels.

Each of the four steps is written in torch, for any device. On a CPU with no gradient due,
`cpu.fused` does it in one pass.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import torch
from torch import Tensor

from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.layout import (
    DETAIL_GAIN,
    FRAME_FEATURES,
    CellInputs,
    CellLayout,
    CellOutputs,
    Propagated,
    RefinerInputs,
    RefinerLayout,
    RefinerOutputs,
    starts,
)
from vsr.methods.recurrent.prediction import Prediction
from vsr.methods.recurrent.state import Memory
from vsr.ops.backend import can_use_kernels, torch_as_fallback
from vsr.ops.cpu import LANES
from vsr.ops.degradation import Degradation

_EDGE_GAIN = 8  # to about unit size
_LOCAL_MEAN = Degradation.local_mean(3)
_FUSED_TYPES = torch.float32, torch.bfloat16


def can_fuse(frame: Tensor, dtype: torch.dtype) -> bool:
    """Whether `cpu.fused` can serve a network that takes `dtype`, on pictures like `frame`."""
    if torch.is_grad_enabled() or dtype not in _FUSED_TYPES:
        return False
    return can_use_kernels(frame) and frame.shape[-1] >= LANES


def cell_inputs(
    planes: Sequence[Tensor], prediction: Prediction, moved: Memory, dtype: torch.dtype
) -> Tensor:
    """`CellInputs` as one channels-last `[B, C, H, W]`, from the warped memory `moved`.

    The result is in the type of `planes`, or already in the network's `dtype`.
    """
    kept = prediction.kept
    if can_fuse(kept, dtype):
        with torch_as_fallback():
            from vsr.methods.recurrent.cpu import fused

            return fused.cell_inputs(planes, prediction, moved, dtype)
    scale = moved.estimate.shape[-1] // moved.hidden.shape[-1]
    inputs = CellInputs[Any](
        planes=planes,
        hidden=moved.hidden * kept,
        fine=None if moved.fine is None else pack(moved.fine, scale) * kept,
        detail=pack(moved.estimate - prediction.smooth, scale) * (DETAIL_GAIN * kept),
    )
    return stack_channels(inputs)


def updated(
    features: Tensor,
    outputs: Tensor,
    base: Tensor,
    old: Memory,
    activity: Tensor | None,
    structure: Tensor | None = None,
) -> tuple[Memory, Tensor | None]:
    """The new memory without phases, and `Propagated` features if it has a fine channel.

    Args:
        features: what the cell's network was given.
        outputs: what it returned.
        base: the bicubic frame that the detail is added to.
        old: the memory before this frame, not warped.
        activity: `[B, 1, H, W]`. Where it is 0, `old` is held.
        structure: `[B, 1, H, W]`, a factor on the detail.
    """
    if can_fuse(old.hidden.detach(), features.dtype):
        with torch_as_fallback():
            from vsr.methods.recurrent.cpu import fused

            return fused.updated(features, outputs, base, old, activity, structure)
    features, outputs = features.to(base.dtype), outputs.to(base.dtype)
    scale = base.shape[-1] // features.shape[-1]
    layout = CellLayout.of_inputs(
        features.shape[1], hidden=old.hidden.shape[1], scale=scale, has_fine=old.fine is not None
    )
    answer = CellOutputs(*_split(outputs, layout.outputs))
    old_detail = features.narrow(1, starts(layout.inputs).detail, layout.inputs.detail)
    detail = old_detail * answer.gate.contiguous().sigmoid() + answer.residual
    if structure is not None:
        detail = detail * structure
    estimate = base.add(unpack(detail, scale), alpha=1 / DETAIL_GAIN)
    hidden = tanh(answer.hidden)

    def settled(before: Tensor, after: Tensor) -> Tensor:
        return after if activity is None else held(before, after, activity)

    new = Memory(settled(old.estimate, estimate), settled(old.hidden, hidden))
    if old.fine is None:
        return new, None
    fine = tanh(answer.fine)
    first_condition = starts(layout.inputs).planes + FRAME_FEATURES
    conditions = features.narrow(1, first_condition, layout.propagated.conditions)
    propagated = Propagated(conditions=conditions, hidden=hidden, fine=fine, detail=detail)
    return new._replace(fine=settled(old.fine, unpack(fine, scale))), stack_channels(propagated)


def refiner_inputs(planes: Sequence[Tensor], past: Tensor, future: Tensor) -> Tensor:
    """`RefinerInputs` as one tensor, from the frame's two features and both runs' `Propagated`.

    `future` comes upside down, as the backward run saw it.
    """
    if can_fuse(planes[0], past.dtype):
        with torch_as_fallback():
            from vsr.methods.recurrent.cpu import fused

            return fused.refiner_inputs(planes, past, future)
    return stack_channels(RefinerInputs[Any](future=future.flip(1, 2, 3), frame=planes, past=past))


def refined(features: Tensor, outputs: Tensor, base: Tensor) -> Tensor:
    """The final frame, from a refiner's inputs and outputs and the bicubic frame `base`."""
    if can_fuse(base, features.dtype) and features.shape[-1] >= LANES:
        with torch_as_fallback():
            from vsr.methods.recurrent.cpu import fused

            return fused.refined(features, outputs, base)
    features, outputs = features.to(base.dtype), outputs.to(base.dtype)
    scale = base.shape[-1] // features.shape[-1]
    layout = RefinerLayout.of_inputs(features.shape[1], scale=scale)
    answer = RefinerOutputs(*_split(outputs, layout.outputs))
    past = features.narrow(1, layout.past_detail, scale**2)
    future = features.narrow(1, layout.future_detail, scale**2)
    detail = torch.addcmul(answer.residual, past, answer.past_gate.contiguous().sigmoid())
    detail = torch.addcmul(detail, future, answer.future_gate.contiguous().sigmoid())
    return base.add(unpack(detail, scale), alpha=1 / DETAIL_GAIN)


def frame_features(frame: Tensor) -> tuple[Tensor, Tensor]:
    """The frame, and its edges alone, which its brightness would drown in half precision."""
    return 2 * frame - 1, _EDGE_GAIN * (frame - _LOCAL_MEAN(frame))


def tanh(values: Tensor) -> Tensor:
    """`torch.tanh` by way of the sigmoid, which some CPUs do ten times faster."""
    return 2 * (2 * values).sigmoid() - 1


def stack_channels(parts: Iterable[Tensor | Sequence[Tensor] | None]) -> Tensor:
    """`cat` along the channels, channels-last. A part may also be several tensors, or None."""
    groups = ([part] if isinstance(part, Tensor) else part for part in parts if part is not None)
    tensors = [tensor.permute(0, 2, 3, 1) for group in groups for tensor in group]
    return torch.cat(tensors, 3).permute(0, 3, 1, 2)


def zero_channels(frame: Tensor, count: int) -> Tensor:
    """`count` channels of zeros, channels-last, for a `[B, 1, H, W]` frame."""
    return frame.new_zeros(len(frame), *frame.shape[-2:], count).permute(0, 3, 1, 2)


def pack(picture: Tensor, scale: int) -> Tensor:
    """`pixel_unshuffle` of one channel, with a channels-last result."""
    blocks = picture[:, 0].unflatten(2, (-1, scale)).unflatten(1, (-1, scale))
    return blocks.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)


def unpack(packed: Tensor, scale: int) -> Tensor:
    """`pixel_shuffle` of `[B, scale ** 2, H, W]` into one channel."""
    blocks = packed.permute(0, 2, 3, 1).unflatten(3, (scale, scale)).transpose(2, 3)
    return blocks.flatten(3).flatten(1, 2)[:, None]


def _split(channels: Tensor, counts: Sequence[int]) -> list[Any]:
    """A tensor for each count, or None for a count of 0, which an exported graph has no use for."""
    parts = iter(channels.split_with_sizes([count for count in counts if count], 1))
    return [next(parts) if count else None for count in counts]
