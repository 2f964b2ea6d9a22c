"""Enlarges pictures that are held in memory in colour, as `vsr upscale` would from a file."""

from collections.abc import Generator, Iterator
from contextlib import closing
from fractions import Fraction

import torch
from torch import Tensor

from vsr.inference.memory.fallback import is_finite
from vsr.inference.transfers import download
from vsr.jobs.producing.pieces import Piece, PieceFrame
from vsr.jobs.producing.producers import Producer
from vsr.media.colour import BT601, Colour
from vsr.media.picture import Layout, Picture
from vsr.media.read.source import DEFAULT_RATE, Description, Reading, Source
from vsr.media.write.compose import Placement, compose
from vsr.methods.wrappers.refit import refit
from vsr.ops.degradation import Degradation


class HeldSource(Source):
    """`pictures`, whose planes `matrix` turns into RGB."""

    def __init__(self, pictures: list[Picture], matrix: int) -> None:
        super().__init__(None, Reading())
        self._pictures, first = pictures, pictures[0]
        tick, colour = Fraction(1) / DEFAULT_RATE, Colour(BT601 if first.layout.rgb else matrix)
        self.description = Description(
            first.size, first.layout, DEFAULT_RATE, tick, len(pictures), colour
        )

    def pictures(self) -> Generator[Picture, None, None]:
        yield from self._pictures


def enlarged(
    producer: Producer, inputs: list[Picture], operator: Degradation, layout: Layout
) -> Iterator[Picture]:
    """What `producer` makes of `inputs`, in `layout`, at the size that `operator` reduced."""
    height, width = (operator.scale * side for side in inputs[0].size)
    whole, finisher = Placement((height, width), (height, width)), producer.finisher
    frames = (PieceFrame(picture, number, 0, False) for number, picture in enumerate(inputs))
    with closing(producer.enlarged(Piece(0, frames))) as results:
        for luma, picture, _, own in results:
            chroma = None
            placed = check_finite(download(refit(luma, whole.size)))[0].numpy()
            if finisher is not None:
                batch = None if own is None else own[None]
                made = finisher.restored_chroma(luma[None], [picture], layout, whole, batch)
                chroma = None if made is None else download(made[0]).numpy()
            if chroma is None and picture.layout.subsampling == layout.subsampling == (1, 1):
                # Published scores assume MATLAB's cubic, which a job's quicker one is not.
                chroma = operator.interpolate(torch.from_numpy(picture.unit_chroma())).numpy()
            yield compose(placed, picture, layout, whole, chroma)


def check_finite(frame: Tensor) -> Tensor:
    """`frame`, unless it holds what no score could describe."""
    if not is_finite(frame):
        raise FloatingPointError("the result holds NaN or infinity")
    return frame
