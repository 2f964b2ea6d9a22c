"""Between a job's pictures and a method's `Frames`."""

import torch
from torch import Tensor

from vsr.inference.finishing import chroma_at
from vsr.inference.transfers import luma_on
from vsr.media.picture import Layout, Picture
from vsr.methods import Frames, Method
from vsr.methods.colour import from_ycbcr, to_ycbcr
from vsr.ops.measures.damage import Damage

_LIMITED = Layout()
_CPU = torch.device("cpu")


def frames_of(
    picture: Picture,
    quantiser: float,
    method: Method | None,
    matrix: int,
    device: torch.device = _CPU,
) -> Frames:
    """One frame on `device`, with any chroma that `method` takes, and what the reader knows."""
    luma, chroma, step = luma_on(device, [picture])[None], None, method and method.chroma_step
    if method is not None and step:
        chroma = chroma_at(step, picture, device, method.chroma_siting)[None, None]
    known = Damage.known(quantiser, picture.field)[None, None]
    if chroma is None or step != 1:
        return Frames(luma, chroma, known)
    # Full-size chroma is for RGB, which only the video's own range and matrix give truly.
    planes = torch.cat([_relevelled(luma, picture.layout, _LIMITED), chroma], 2)
    return Frames.of(from_ycbcr(planes, matrix).clamp_(0, 1), known)


def planes_of(
    result: Frames, picture: Picture, method: Method, matrix: int
) -> tuple[Tensor, Tensor | None]:
    """The way back: luma `[1, H, W]` on the scale of `picture.unit_luma`, and any chroma."""
    if method.chroma_step != 1:
        return result.luma[0, 0], None if result.chroma is None else result.chroma[0, 0]
    luma, chroma = to_ycbcr(result.pixels(3)[0, 0].clamp(0, 1), matrix).split([1, 2])
    return _relevelled(luma, _LIMITED, picture.layout), chroma


def _relevelled(luma: Tensor, old: Layout, new: Layout) -> Tensor:
    brightness = (luma * old.unit - old.luma_levels.zero) / old.luma_levels.span
    return (brightness * new.luma_levels.span + new.luma_levels.zero) / new.unit
