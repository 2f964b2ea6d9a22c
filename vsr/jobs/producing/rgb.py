"""A job's pictures as a method that takes RGB sees them, and the way back."""

import torch
from torch import Tensor

from vsr.inference.finishing import full_chroma
from vsr.media.picture import Layout, Picture
from vsr.methods.colour import from_ycbcr, to_ycbcr

_LIMITED = Layout()


def rgb_input(picture: Picture, matrix: int) -> Tensor:
    """`[3, H, W]` in 0..1, not rounded, from planes of any range, depth and siting."""
    luma = _relevelled(torch.from_numpy(picture.unit_luma()), picture.layout, _LIMITED)
    return from_ycbcr(torch.cat([luma, full_chroma(picture)]), matrix).clamp_(0, 1)


def planes_of(rgb: Tensor, picture: Picture, matrix: int) -> tuple[Tensor, Tensor]:
    """A result for `picture`, as luma on the scale of its `unit_luma` and chroma of that size."""
    luma, chroma = to_ycbcr(rgb.clamp(0, 1), matrix).split([1, 2])
    return _relevelled(luma, _LIMITED, picture.layout), chroma


def _relevelled(luma: Tensor, old: Layout, new: Layout) -> Tensor:
    brightness = (luma * old.unit - old.luma_levels.zero) / old.luma_levels.span
    return (brightness * new.luma_levels.span + new.luma_levels.zero) / new.unit
