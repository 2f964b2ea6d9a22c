"""The damage of a whole input, from a few of its frames."""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from itertools import islice
from statistics import fmean, median, mode
from typing import Any

import torch

from vsr.errors import InputError
from vsr.inference.strengths import CLEAR_GRID, denoise_for
from vsr.media.picture import Picture
from vsr.media.read.opening import open_source
from vsr.media.read.source import Reading, Source
from vsr.ops.measures.damage import measure_damage

_PLACES = (Fraction(3, 10), Fraction(6, 10))  # shares of the duration; films open on black
_FRAMES_AT_EACH = 4


def measured_damage(source: Source) -> dict[str, Any]:
    """What `vsr inspect` reports as `measured`."""
    return damage_of(_sample(source))


def damage_of(pictures: Iterable[Picture]) -> dict[str, Any]:
    """The typical noise, blocking and quantiser of these pictures."""
    lumas, chroma_noise, quantisers = [], [], []
    for picture in pictures:
        lumas.append(measure_damage(torch.from_numpy(picture.unit_luma())))
        if picture.chroma:
            chroma_noise.append(
                float(measure_damage(torch.from_numpy(picture.unit_chroma())).noise)
            )
        if picture.quantiser:
            quantisers.append(picture.quantiser)
    noise = median(float(each.noise) for each in lumas)
    blocking = median(float(each.blocking) for each in lumas)
    row, column = mode((int(each.grid_row), int(each.grid_column)) for each in lumas)
    return {
        "noise": round(noise, 1),
        "chroma_noise": round(median(chroma_noise), 1) if chroma_noise else None,
        "blocking": round(blocking, 2),
        "grid": {"row": row, "column": column} if blocking > CLEAR_GRID else None,
        "quantiser": round(fmean(quantisers), 1) if quantisers else None,
        "denoise": round(denoise_for(noise), 2),
    }


def _sample(source: Source) -> Iterator[Picture]:
    about, sources = source.description, [source]
    if source.path is not None and (about.frames or 0) > 3 * _FRAMES_AT_EACH:
        for place in _PLACES:
            with suppress(InputError):  # a damaged file may end early
                start = place * (about.frames or 0) / about.rate
                sources.append(open_source(source.path, Reading(start=start, duration=Fraction(2))))
    for each in sources:
        with closing(each.pictures()) as pictures:
            yield from islice(pictures, _FRAMES_AT_EACH)
