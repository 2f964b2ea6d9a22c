"""Builds the network's inputs, and turns its outputs into planes.

The steps are written in torch, for any device. On a CPU with no gradient due, `cpu.fused` does
each in one pass.
"""

import torch
from torch import Tensor
from torch.nn import functional

from vsr.methods.realtime.layout import CHROMA_GAIN, GATED_EDGES, GATES, LUMA_GAIN, SAMPLES
from vsr.methods.recurrent import conditioning
from vsr.methods.recurrent.wiring import can_fuse
from vsr.ops.backend import torch_as_fallback
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage

_BLOCK_MEAN = Degradation.resizing(2, "box")


def inputs(
    luma: Tensor, chroma: Tensor, damage: Damage, dtype: torch.dtype
) -> tuple[Tensor, Tensor]:
    """The network's input, channels-last, and the structure of the three planes, `[B, 3, h, w]`."""
    mean = _BLOCK_MEAN(luma)
    fine, wide = conditioning.edges_of(torch.cat([mean, chroma], 1))
    if can_fuse(chroma, dtype):
        with torch_as_fallback():
            from vsr.methods.realtime.cpu import fused

            features, edges = fused.inputs(luma, mean, fine, wide, damage, dtype)
            return features, conditioning.structure_of(edges)
    within = functional.pixel_unshuffle(luma, 2) - mean
    fine_luma = torch.add(fine[:, :1], within, alpha=conditioning.FINE_EDGE_GAIN)
    *levels, grid = conditioning.damage_planes(damage, *luma.shape[-2:])
    seams = grid[..., ::2, ::2], grid[..., ::2, 1::2], grid[..., 1::2, 1::2]
    planes = fine_luma, fine[:, 1:], wide, *(level[..., ::2, ::2] for level in levels), *seams
    features = torch.cat(planes, 1).to(dtype, memory_format=torch.channels_last)
    edges = torch.cat([fine_luma.abs().mean(1, keepdim=True), fine[:, 1:]], 1)
    return features, conditioning.structure_of(edges)


def cleaned(chroma: Tensor, features: Tensor, outputs: Tensor, limit: float) -> Tensor:
    """Chroma less the gated shares of its edges, which come to `limit` at most.

    So narrow a network has no channels to carry chroma's noise through, but can say where it is.
    """
    if can_fuse(chroma, outputs.dtype):
        with torch_as_fallback():
            from vsr.methods.realtime.cpu import fused

            return fused.cleaned(chroma, features, outputs, limit)
    taken = torch.zeros_like(chroma)
    for index, (first, gain) in enumerate(GATED_EDGES):
        parts = outputs.narrow(1, 2 * index, 2), features.narrow(1, first, 2)
        taken = torch.addcmul(taken, *(each.to(chroma.dtype) for each in parts), value=1 / gain)
    return chroma - taken.clamp(-limit, limit)


def added(
    outputs: Tensor, structure: Tensor, luma: Tensor, chroma: Tensor, limit: float
) -> tuple[Tensor, Tensor]:
    """The bicubic planes plus the outputs, chroma's up to `limit`. It may overwrite the planes."""
    if can_fuse(structure, outputs.dtype):
        with torch_as_fallback():
            from vsr.methods.realtime.cpu import fused

            return fused.added(outputs, structure, luma, chroma, limit)
    scale = chroma.shape[-1] // outputs.shape[-1]
    of_luma, of_chroma = (
        outputs[:, GATES:].to(luma.dtype).unflatten(1, (SAMPLES, -1)).split([4, 2], 1)
    )
    # From (row, column of the sample; row, column within it) to the order of one pixel shuffle.
    of_luma = of_luma.unflatten(2, (scale, scale)).unflatten(1, (2, 2)).transpose(2, 3)
    of_luma = of_luma.flatten(1, 4) * structure[:, :1]
    of_chroma = of_chroma.clamp(-CHROMA_GAIN * limit, CHROMA_GAIN * limit)
    of_chroma = (of_chroma * structure[:, 1:, None]).flatten(1, 2)
    return (
        luma.add(functional.pixel_shuffle(of_luma, 2 * scale), alpha=1 / LUMA_GAIN),
        chroma.add(functional.pixel_shuffle(of_chroma, scale), alpha=1 / CHROMA_GAIN),
    )
