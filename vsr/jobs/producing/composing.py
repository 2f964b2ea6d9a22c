"""From a method's results, on its device, to the pictures that a sink takes."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from torch import Tensor

from vsr.errors import VsrError
from vsr.inference.finishing import Finisher
from vsr.inference.memory.fallback import checked_once, is_finite, passes_as_finite
from vsr.inference.transfers import download_planes
from vsr.media.picture import UNIT_CHROMA, Picture, Plane
from vsr.media.write.compose import compose
from vsr.media.write.sink import Sink
from vsr.methods.contract import as_frames
from vsr.methods.wrappers.refit import refit


class Enlarged(NamedTuple):
    """Luma `[1, H, W]`, the source picture that it was made from, and the frame's number."""

    luma: Tensor
    picture: Picture
    number: int
    #: Any that the method has enlarged along with the luma.
    chroma: Tensor | None = None


def composed(
    frames: Iterable[Enlarged], sink: Sink, finisher: Finisher | None
) -> Iterator[tuple[Picture, int]]:
    """Each output picture and its number. Neighbours that are alike go through in one batch."""

    def kind(frame: Enlarged) -> object:
        picture = frame.picture
        output = sink.place(picture), sink.layout_for(picture)
        return frame.luma.shape, picture.size, picture.layout, output

    for _, alike in groupby(frames, kind):
        yield from _composed_alike(list(alike), sink, finisher)


def _composed_alike(
    frames: list[Enlarged], sink: Sink, finisher: Finisher | None
) -> Iterator[tuple[Picture, int]]:
    pictures = [each.picture for each in frames]
    placement, layout = sink.place(pictures[0]), sink.layout_for(pictures[0])
    lumas = _stacked([each.luma for each in frames])
    own = [each.chroma for each in frames if each.chroma is not None]

    def finished() -> tuple[Tensor, Tensor | None]:
        if not passes_as_finite(placed := refit(lumas, placement.size)):
            number = next((each for each in frames if not is_finite(each.luma)), frames[0]).number
            raise VsrError(
                f"{sink.source.name}: frame {number} came out as NaN, even in fp32; "
                "check the weights and settings, or choose another --method"
            )
        if finisher is None:
            return placed, None
        stacked = _stacked(own) if own else None
        return placed, finisher.restored_chroma(lumas, pictures, layout, placement, stacked)

    placed, chroma = checked_once(finished, lumas.device)
    planes = download_planes(placed, pictures[0].layout.unit_levels, layout.luma_levels, layout)
    colours: Iterable[Plane | None] = [None] * len(frames)
    if chroma is not None:
        colours = download_planes(chroma, UNIT_CHROMA, layout.chroma_levels, layout)
    for frame, luma, colour in zip(frames, planes, colours, strict=True):
        yield compose(luma[0], frame.picture, layout, placement, colour), frame.number


def _stacked(planes: list[Tensor]) -> Tensor:
    return as_frames([each[None] for each in planes])[0]
