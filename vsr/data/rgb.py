"""Degrades RGB frames as `vsr evaluate` does."""

import numpy as np
import torch
from torch import Tensor

from vsr.data.stages import Chain, Clip, Degrader, applied
from vsr.methods.colour import from_ycbcr, to_ycbcr
from vsr.ops.resize import enlarge, quantise


def degraded_rgb(degrader: Degrader, rgb: Tensor, rng: np.random.Generator) -> tuple[Tensor, Clip]:
    """The input for `[T, 3, H, W]` in 0..1, and the planes that say what damaged it.

    A plain reduction works on RGB, as the literature's does. Noise and codecs work on 8-bit Y, Cb
    and Cr, and a codec halves the chroma.
    """
    if isinstance(degrader, Chain) and not degrader.stages:
        small = degrader.operator(rgb)
        return small, Clip(to_ycbcr(small)[:, :1])
    clip = applied(degrader, Clip(*quantise(to_ycbcr(rgb)).split([1, 2], 1)), rng)
    assert clip.chroma is not None
    height, width = clip.luma.shape[-2:]
    chroma = clip.chroma if clip.chroma.shape[-2:] == (height, width) else enlarge(clip.chroma, 2)
    return from_ycbcr(torch.cat([clip.luma, chroma[..., :height, :width]], 1)), clip
