"""The damage of a whole input, from a few of its frames."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import islice, pairwise
from statistics import fmean, median, mode
from typing import Any, NamedTuple

import numpy as np
import torch

from vsr.inference.noise import motion_between, spatial_noise, temporal_noise
from vsr.inference.strengths import CLEAR_GRID, denoise_for
from vsr.media.picture import Picture
from vsr.media.read.runs import run_from
from vsr.media.read.source import Source
from vsr.ops.measures.damage import measure_damage

_PLACES = (Fraction(3, 10), Fraction(6, 10))  # shares of the duration; films open on black
_FRAMES_AT_EACH = 4
_ENOUGH = 480  # pixels
# Of the detail within a frame. Clean, moving texture reads 0.3 to 0.55, and noise 0.8 or more.
_MOSTLY_TEXTURE, _LEFT_BY_A_WARP = 0.6, 0.4
_STRONG_TEXTURE = 2.5  # levels; the networks tell fainter texture from noise by themselves


def measured_damage(source: Source) -> dict[str, Any]:
    """What `vsr inspect` reports as `measured`."""
    return damage_of(_sample(source))


class LumaNoise(NamedTuple):
    """In levels, over the places that are looked at."""

    between: float  # two frames, where that is most
    within: float  # one frame, where that is least

    @property
    def beside_texture(self) -> float | None:
        """The noise, if the fine detail that a frame shows is mostly texture.

        Noise is as strong between two frames as within one. Texture moves with the scene, and only
        a part of it is left where the warp is inexact.
        """
        if self.within < _STRONG_TEXTURE or self.between >= _MOSTLY_TEXTURE * self.within:
            return None
        return math.sqrt(max(self.between**2 - (_LEFT_BY_A_WARP * self.within) ** 2, 0))


def luma_noise(source: Source) -> LumaNoise:
    middles = [_middle(picture) for picture in _sample(source)]
    return LumaNoise(
        between=max((luma for (luma,) in _noises(middles)), default=0.0),
        within=min((spatial_noise(_luma(picture)) for picture in middles), default=0.0),
    )


def _middle(picture: Picture) -> Picture:
    """Enough of a large picture's luma."""
    top, left = (max(side - _ENOUGH, 0) // 4 * 2 for side in picture.size)
    return replace(picture, chroma=()).cropped(left, top, left, top)


def damage_of(pictures: Iterable[Picture]) -> dict[str, Any]:
    """The typical noise, blocking and quantiser of these pictures."""
    pictures = list(pictures)
    lumas = [measure_damage(_luma(picture)) for picture in pictures]
    quantisers = [picture.quantiser for picture in pictures if picture.quantiser]
    noise, *chroma_noise = map(median, zip(*_noises(pictures), strict=False))
    blocking = median(float(each.blocking) for each in lumas)
    row, column = mode((int(each.grid_row), int(each.grid_column)) for each in lumas)
    return {
        "noise": round(noise, 1),
        "chroma_noise": round(chroma_noise[0], 1) if chroma_noise else None,
        "blocking": round(blocking, 2),
        "grid": {"row": row, "column": column} if blocking > CLEAR_GRID else None,
        "quantiser": round(fmean(quantisers), 1) if quantisers else None,
        "denoise": round(denoise_for(noise), 2),
    }


def _noises(pictures: list[Picture]) -> list[list[float]]:
    """That of luma and of any chroma, for each pair of neighbours, or else for each picture."""
    pairs = [
        (picture, before)
        for before, picture in pairwise(pictures)
        if picture.time == before.time + before.duration
        and (picture.size, picture.layout) == (before.size, before.layout)
        and picture.name is None  # a folder's pictures may have nothing in common
    ]
    if not pairs:
        return [list(map(spatial_noise, _planes(picture))) for picture in pictures]
    # A repeated frame repeats its noise too.
    changing = [(a, b) for a, b in pairs if not np.array_equal(a.luma, b.luma)] or pairs[:1]
    return [_between(*pair) for pair in changing]


def _between(picture: Picture, before: Picture) -> list[float]:
    flow = motion_between(_luma(picture), _luma(before))
    pairs = zip(_planes(picture), _planes(before), strict=True)
    return [temporal_noise(*pair, flow) for pair in pairs]


def _luma(picture: Picture) -> torch.Tensor:
    return torch.from_numpy(picture.unit_luma())


def _planes(picture: Picture) -> list[torch.Tensor]:
    return [_luma(picture), *([torch.from_numpy(picture.unit_chroma())] if picture.chroma else [])]


def _sample(source: Source) -> Iterator[Picture]:
    with closing(source.pictures()) as pictures:  # an error here is the user's to hear of
        yield from islice(pictures, _FRAMES_AT_EACH)
    about = source.description
    frames = about.frames or 0
    for place in _PLACES if frames > 3 * _FRAMES_AT_EACH else ():
        time = place * frames / (about.average_rate or about.rate)
        yield from run_from(source, time, _FRAMES_AT_EACH)
