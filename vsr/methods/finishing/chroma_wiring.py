"""Builds the chroma network's inputs, and adds its outputs to the planes.

Both steps are written in torch, for any device. On a CPU with no gradient due, `cpu.chroma` does
each in one pass.
"""

import torch
from torch import Tensor
from torch.nn import functional

from vsr.methods.finishing.chroma_layout import (
    CHROMA_GAIN,
    DETAIL_GAIN,
    FLAT_VARIANCE,
    GREY,
    RESIDUAL_GAIN,
    STEEPEST,
    Planes,
)
from vsr.methods.recurrent import conditioning
from vsr.methods.recurrent.wiring import can_fuse
from vsr.ops.backend import torch_as_fallback
from vsr.ops.measures.damage import Damage


def inputs(planes: Planes, damage: Damage, dtype: torch.dtype) -> Tensor:
    """`Inputs`, channels-last, in the type of `planes` or already in the network's `dtype`."""
    if can_fuse(planes.chroma, dtype):
        with torch_as_fallback():
            from vsr.methods.finishing.cpu import chroma as fused

            return fused.inputs(planes, damage, dtype)
    chroma, fine, wide, moments, detail = planes
    fitted = (moments[:, :2] / (moments[:, 2:] + FLAT_VARIANCE)).clamp(-STEEPEST, STEEPEST)
    told = conditioning.damage_planes(damage, *chroma.shape[-2:])
    groups = (chroma - GREY) * CHROMA_GAIN, fine, wide, fitted, *told, _packed(detail)
    return torch.cat(groups, 1).contiguous(memory_format=torch.channels_last)


def added(outputs: Tensor, detail: Tensor, structure: Tensor, enlarged: Tensor) -> Tensor:
    """`enlarged + structure * (residual + slopes * detail)`. It may overwrite `enlarged`."""
    if can_fuse(structure, outputs.dtype):
        with torch_as_fallback():
            from vsr.methods.finishing.cpu import chroma as fused

            return fused.added(outputs, detail, structure, enlarged)
    residual, slopes = outputs.contiguous().unflatten(1, (2, 2, 4)).unbind(1)
    change = torch.addcmul(residual, slopes, _packed(detail)[:, None]) * structure[:, :, None]
    return enlarged.add(functional.pixel_shuffle(change.flatten(1, 2), 2), alpha=1 / RESIDUAL_GAIN)


def _packed(detail: Tensor) -> Tensor:
    return functional.pixel_unshuffle(detail, 2) * DETAIL_GAIN
