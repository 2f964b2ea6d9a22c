"""Builds the luma network's inputs, and reads its outputs. `layout` names the channels.

Both steps are written in torch, for any device. On a CPU with no gradient due, `cpu.fused` does
each in one pass.
"""

import math

import torch
from torch import Tensor
from torch.nn import functional

from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.prediction import INNOVATION_GAIN
from vsr.methods.recurrent.wiring import can_fuse, pack, unpack
from vsr.methods.yuv import layout
from vsr.methods.yuv.cues import LumaCues
from vsr.methods.yuv.layout import (
    DETAIL_GAIN,
    SCALE,
    Future,
    LumaInputs,
    LumaOutputs,
    Prediction,
    Update,
)
from vsr.ops.backend import torch_as_fallback
from vsr.ops.cpu import LANES
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp


def inputs(cues: LumaCues, prediction: Prediction, hidden: Tensor, dtype: torch.dtype) -> Tensor:
    """`LumaInputs` in blocks, channels-last: in fp32, or already in the network's `dtype`."""
    if _can_fuse(hidden, dtype):
        with torch_as_fallback():
            from vsr.methods.yuv.cpu import fused

            return fused.inputs(cues, prediction, hidden, dtype)
    hidden = warp(hidden, per_pixel(2 * prediction.flow))
    weight = per_pixel(prediction.believed)
    detail = pack(prediction.detail, SCALE) * (DETAIL_GAIN * weight)
    groups = LumaInputs(hidden * weight, detail, prediction.innovation, cues.planes)
    return _joined([_in_blocks(each) for each in groups])


def with_future(features: Tensor, frame: Tensor, future: Future) -> Tensor:
    """`inputs`, with the `FUTURE_INPUTS` of each pixel after its own."""
    detail = DETAIL_GAIN * pack(future.estimate - enlarge(frame, SCALE), SCALE)
    # The next frame has new samples only if it has moved by part of a pixel.
    phases = per_pixel((4 * math.pi * future.flow).cos())
    groups = detail, future.hidden, future.innovation, future.innovation.abs(), phases
    own = features.permute(0, 2, 3, 1).unflatten(3, (2, 2, -1))
    return _joined([own, *(_in_blocks(each.to(own.dtype)) for each in groups)])


def mixed(estimate: Tensor, future: Future, outputs: Tensor) -> Tensor:
    """`estimate`, with the share of the future's that the `FUTURE_OUTPUTS` ask for."""
    return estimate.lerp(future.estimate, unpack((2 * outputs.float() - 1).sigmoid(), SCALE))


def _in_blocks(pixels: Tensor) -> Tensor:
    """A view of `[B, C, 2 * h, 2 * w]` as `[B, h, w, 2, 2, C]`."""
    return pixels.permute(0, 2, 3, 1).unflatten(2, (-1, 2)).unflatten(1, (-1, 2)).transpose(2, 3)


def _joined(groups: list[Tensor]) -> Tensor:
    return torch.cat(groups, 5).flatten(3).permute(0, 3, 1, 2)


def update(
    cues: LumaCues, prediction: Prediction, outputs: Tensor, hidden: Tensor, activity: Tensor | None
) -> Update:
    """From the network's `LumaOutputs`. Where `activity` is 0, the old `hidden` is held."""
    if _can_fuse(hidden, outputs.dtype):
        with torch_as_fallback():
            from vsr.methods.yuv.cpu import fused

            return fused.update(cues, prediction, outputs, hidden, activity)
    counts = layout.luma_outputs(hidden.shape[1])
    answer = LumaOutputs(*outputs[:, : sum(counts)].float().split(list(counts), 1))
    shares = (2 * answer.hidden).sigmoid()
    trust = shares[:, :1] * per_pixel(prediction.kept * cues.structure)
    cleaned = cues.frame.addcmul(trust, prediction.innovation, value=-1 / INNOVATION_GAIN)
    gate = (2 * answer.gate).sigmoid() * per_pixel(prediction.believed)
    added = answer.residual.addcmul(gate, pack(prediction.detail, SCALE), value=DETAIL_GAIN)
    added = unpack(added * per_pixel(cues.structure / DETAIL_GAIN), SCALE)
    new = 2 * shares - 1
    return Update(cleaned, added, new if activity is None else held(hidden, new, activity))


def per_pixel(of_blocks: Tensor) -> Tensor:
    return functional.interpolate(of_blocks, scale_factor=2.0)


def _can_fuse(hidden: Tensor, dtype: torch.dtype) -> bool:
    return hidden.shape[1] % LANES == 0 and can_fuse(hidden, dtype)
