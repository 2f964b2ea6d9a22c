"""Stacks the chroma network's inputs, and reads its outputs, as `wiring` does for luma."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from vsr.methods.recurrent.conditioning import FINE_EDGE_GAIN, WIDE_EDGE_GAIN
from vsr.methods.recurrent.wiring import can_fuse
from vsr.methods.yuv.cues import ChromaCues
from vsr.methods.yuv.layout import (
    CHROMA_GAIN,
    CHROMA_OUTPUTS,
    MOST_TAKEN,
    SCALE,
    ChromaOutputs,
    ChromaUpdate,
)
from vsr.ops.backend import torch_as_fallback


def inputs(groups: Sequence[Tensor], dtype: torch.dtype) -> Tensor:
    """Channels-last: in fp32, or already in the network's `dtype`."""
    if can_fuse(groups[0], dtype):
        with torch_as_fallback():
            from vsr.methods.yuv.cpu import chroma as fused

            return fused.inputs(groups, dtype)
    return torch.cat(list(groups), 1).contiguous(memory_format=torch.channels_last)


def update(cues: ChromaCues, innovation: Tensor, detail: Tensor, outputs: Tensor) -> ChromaUpdate:
    """From the network's `ChromaOutputs`. `detail` is the guide's, and packed."""
    if can_fuse(detail, outputs.dtype):
        with torch_as_fallback():
            from vsr.methods.yuv.cpu import chroma as fused

            return fused.update(cues, innovation, detail, outputs)
    own = outputs[:, : sum(CHROMA_OUTPUTS)].float().contiguous()
    answer = ChromaOutputs(*own.split(list(CHROMA_OUTPUTS), 1))
    trust = (2 * answer.trust - 2).sigmoid()
    taken = answer.fine * cues.fine / FINE_EDGE_GAIN + answer.wide * cues.wide / WIDE_EDGE_GAIN
    taken = taken.clamp(-MOST_TAKEN, MOST_TAKEN).addcmul(trust, innovation, value=1 / CHROMA_GAIN)
    cleaned = cues.frame.addcmul(taken, cues.structure, value=-1)
    added = answer.residual.unflatten(1, (2, -1)).addcmul(answer.slope[:, :, None], detail[:, None])
    added = added * (cues.structure[:, :, None] / CHROMA_GAIN)
    unpacked = functional.pixel_shuffle(added.flatten(1, 2), SCALE)
    return ChromaUpdate(cleaned, unpacked, cleaned + added.mean(2), trust)
