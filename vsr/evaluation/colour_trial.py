"""The protocol in colour: all planes are degraded, and restored as `vsr upscale` restores them."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vsr.data.batches.shots import to_float
from vsr.data.stages import Chain, Clip, to_bytes
from vsr.evaluation.protocol import Trial, check_finite
from vsr.evaluation.scores import ClipScore
from vsr.inference.finishing import chroma_at
from vsr.inference.transfers import download
from vsr.jobs.producing.pieces import Piece, PieceFrame
from vsr.jobs.producing.producers import Producer
from vsr.media.colour import BT601, Colour, from_rgb, to_rgb
from vsr.media.picture import Layout, Picture, Plane
from vsr.media.read.luma import luma_of
from vsr.media.read.source import DEFAULT_RATE, Description, Reading, Source
from vsr.media.write.compose import Placement, compose, converted
from vsr.methods.wrappers.refit import refit

_CPU = torch.device("cpu")
# A producer works a frame or two ahead. Scoring this many at a time keeps that work on the clock.
_TIMED_AT_ONCE = 16


class ColourTrial(Trial):
    """A `Trial` whose inputs and results have chroma.

    An RGB reference under a degradation that only reduces gives 8-bit RGB, as REDS was made. Any
    other gives 8-bit Y, Cb and Cr, in 4:2:0 if the reference is subsampled or a codec is used.
    """

    @property
    def source(self) -> Source:
        """The inputs, as a job would read them from a file."""
        return _Held(self.pictures, self.matrix)

    def score_producer(self, producer: Producer) -> ClipScore:
        """Score what `producer` makes of the inputs, in the reference's own layout."""
        layout = next(self._true_pictures()).layout
        pairs = zip(self.pictures, self.quantisers, strict=True)
        inputs = [replace(picture, quantiser=qp or None) for picture, qp in pairs]
        # The first call loads compiled code, which is no part of the time per frame.
        height, width = inputs[0].size
        corner = inputs[0].cropped(0, 0, max(width - 32, 0), max(height - 32, 0))
        list(self._enlarged(producer, [corner] * 2, layout))

        def in_groups(pictures: Iterator[Picture]) -> Iterator[Picture]:
            while group := list(islice(pictures, _TIMED_AT_ONCE)):
                yield from group

        return self._scored(in_groups(self._enlarged(producer, inputs, layout)))

    def _enlarged(
        self, producer: Producer, inputs: list[Picture], layout: Layout
    ) -> Iterator[Picture]:
        operator, finisher = self.degrader.operator, producer.finisher
        height, width = (operator.scale * side for side in inputs[0].size)
        whole = Placement((height, width), (height, width))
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

    def _scored_part(self, picture: Picture) -> Picture:
        layout = replace(picture.layout, depth=8, alpha=False)
        luma = picture.luma if layout.rgb else luma_of(picture)
        return replace(converted(picture, layout), luma=luma)

    def _reduced(self, truth: list[Picture], rng: np.random.Generator) -> list[Picture]:
        layout = truth[0].layout
        if layout.rgb and isinstance(self.degrader, Chain) and not self.degrader.stages:
            return [self._reduced_rgb(picture) for picture in truth]
        if layout.subsampling is None:
            reduced = super()._reduced([replace(each, luma=luma_of(each)) for each in truth], rng)
            grey = replace(layout, rgb=False)
            return [replace(each, layout=grey) for each in reduced]
        luma = to_float(np.stack([luma_of(picture) for picture in truth]))
        clip = self._damaged(Clip(luma, torch.stack(list(map(self._chroma, truth)))), rng)
        assert clip.chroma is not None
        steps = (1, 1) if clip.chroma.shape[-2:] == clip.luma.shape[-2:] else (2, 2)
        layout = Layout(full_range=layout.full_range, subsampling=steps, siting=(0, 0))
        quantisers = clip.quantisers or [0.0] * len(truth)
        planes = to_bytes(clip.luma)[:, 0].numpy(), clip.chroma.numpy(), quantisers
        return [_picture(*each, layout) for each in zip(*planes, strict=True)]

    def _reduced_rgb(self, picture: Picture) -> Picture:
        planes = torch.from_numpy(to_rgb(picture, self.matrix)).permute(2, 0, 1) / 255
        return from_rgb(to_bytes(self.degrader.operator(planes)).permute(1, 2, 0).numpy(), 8)

    def _chroma(self, picture: Picture) -> Tensor:
        """At luma's size if it is stored so. Otherwise 4:2:0, padded so that it can be reduced."""
        if picture.layout.subsampling == (1, 1):
            return torch.from_numpy(picture.unit_chroma())
        chroma = chroma_at(2, picture, _CPU)
        below, right = (-side % self.degrader.operator.scale for side in chroma.shape[1:])
        return functional.pad(chroma, (0, right, 0, below), mode="replicate")


def _picture(luma: Plane, chroma: Plane, quantiser: float, layout: Layout) -> Picture:
    """From 8-bit luma, and chroma on the scale of `UNIT_CHROMA`."""
    grey = Picture(luma, (), None, replace(layout, subsampling=None), quantiser=quantiser)
    return compose(grey.unit_luma()[0], grey, layout, Placement(grey.size, grey.size), chroma)


class _Held(Source):
    def __init__(self, pictures: list[Picture], matrix: int) -> None:
        super().__init__(None, Reading())
        self._pictures, first = pictures, pictures[0]
        tick, colour = Fraction(1) / DEFAULT_RATE, Colour(BT601 if first.layout.rgb else matrix)
        self.description = Description(
            first.size, first.layout, DEFAULT_RATE, tick, len(pictures), colour
        )

    def pictures(self) -> Generator[Picture, None, None]:
        yield from self._pictures
