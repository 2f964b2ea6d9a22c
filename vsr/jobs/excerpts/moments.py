"""Which few frames of a film tell the most. Their number and size bound a preview's time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import cv2
import numpy as np
import torch

from vsr.errors import InputError
from vsr.jobs.excerpts.source import Excerpt, detail_map
from vsr.jobs.look import fallback_qp
from vsr.media.picture import Picture
from vsr.media.read.source import Source
from vsr.ops.measures.cuts import CutDetector
from vsr.ops.measures.damage import measure_damage

#: A still is the last of this many frames, so that a method with memory has something to recall.
STILL_FRAMES = 3
#: The loop is shown without the frames that warm a method up.
LOOP_FRAMES, LOOP_WARM_UP = 20, 6
_PLACES, _TYPICAL_PLACES, _TYPICAL_FRAMES = 9, 3, 20
_SAME_SHOT = 0.04  # the mean difference of two thumbnails, in 0..1
_LARGEST_STILL, _LARGEST_LATER_STILL, _LARGEST_LOOP = (480, 864), (352, 576), (176, 304)


@dataclass(frozen=True)
class Moments:
    """The excerpts of a preview."""

    #: By why each was chosen.
    stills: dict[str, Excerpt]
    #: A small part of the picture for many frames. None if there are too few.
    loop: Excerpt | None
    #: Evenly spread, since the telling moments take more bits than most.
    typical: list[Excerpt]
    #: From all over the input, to measure its damage on.
    sample: list[Picture]


def duration_of(source: Source) -> Fraction:
    about = source.description
    return (about.frames or 1) / (about.average_rate or about.rate)


def find_moments(source: Source) -> Moments:
    """The moments with the most detail, motion and damage, among some that are evenly spread."""
    quantiser = fallback_qp(source)
    total, duration = source.description.frames or 1, duration_of(source)

    def read(time: Fraction, frames: int) -> Excerpt | None:
        latest = duration * max(total - frames - 1, 0) / total
        if excerpt := Excerpt.read(source, min(time, latest), frames):
            excerpt.held = [replace(it, quantiser=it.quantiser or quantiser) for it in excerpt.held]
        return excerpt

    def spread(places: int, frames: int, part: Callable[[Excerpt], Excerpt]) -> list[Excerpt]:
        """Films open and close on titles, so the ends are left out."""
        places = max(min(places, total // frames), 1)
        times = (duration * Fraction(index, places + 1) for index in range(1, places + 1))
        found = [part(each) for time in times if (each := read(time, frames))]
        if not found and (first := read(Fraction(0), frames)):
            return [part(first)]
        if not found:
            raise InputError(f"{source.name}: the file has no video frame that can be decoded")
        return found

    places = spread(_PLACES, STILL_FRAMES, lambda each: each.part(_LARGEST_STILL, each.focus()))
    stills = _most_telling(places)
    for reason, each in list(stills.items())[1:]:
        stills[reason] = each.part(_LARGEST_LATER_STILL, each.focus())
    around = (read(each.time, LOOP_WARM_UP + LOOP_FRAMES) for each in stills.values())
    scenes = (_longest_scene(each) for each in around if each)
    parts = (each.part(_LARGEST_LOOP, each.focus()) for each in scenes)
    loop = max(parts, key=lambda each: len(each.held), default=None)
    return Moments(
        stills,
        loop if loop and len(loop.held) > STILL_FRAMES else None,
        spread(_TYPICAL_PLACES, _TYPICAL_FRAMES, lambda each: each.part(_LARGEST_STILL)),
        [picture for each in places for picture in each.held[-2:]],
    )


def _most_telling(places: list[Excerpt]) -> dict[str, Excerpt]:
    detail = {each: float(detail_map(each.held[-1]).mean()) for each in places}
    # A fade or a title card shows nothing, and a cut would pass for motion.
    left = [it for it in places if detail[it] >= max(detail.values()) / 5 and not _has_cut(it)]
    measures = {"Most detail": detail.__getitem__, "Most motion": _motion, "Most damage": _damage}
    left = left or list(places)
    chosen: dict[str, Excerpt] = {}
    for reason, measure in measures.items():
        unseen = [it for it in left if not any(_alike(it, each) for each in chosen.values())]
        if left:
            left.remove(chosen.setdefault(reason, max(unseen or left, key=measure)))
    return chosen


def _alike(first: Excerpt, second: Excerpt) -> bool:
    one, other = (
        cv2.resize(each.held[-1].unit_luma()[0], (8, 8), interpolation=cv2.INTER_AREA)
        for each in (first, second)
    )
    return float(np.abs(one - other).mean()) < _SAME_SHOT


def _has_cut(excerpt: Excerpt) -> bool:
    return len(_longest_scene(excerpt).held) < len(excerpt.held)


def _longest_scene(excerpt: Excerpt) -> Excerpt:
    starts_scene, held = CutDetector(), excerpt.held
    cuts = [n for n, each in enumerate(held) if starts_scene(torch.from_numpy(each.unit_luma()))]
    start, stop = max(pairwise([0, *cuts, len(held)]), key=lambda span: span[1] - span[0])
    return Excerpt(excerpt.whole, excerpt.time + held[start].time - held[0].time, held[start:stop])


def _motion(excerpt: Excerpt) -> float:
    first, last = (cv2.blur(excerpt.held[index].unit_luma()[0], (5, 5)) for index in (0, -1))
    return float(np.abs(last - first).mean())


def _damage(excerpt: Excerpt) -> float:
    """Each kind counts for its share of what is heavy."""
    picture = excerpt.held[-1]
    found = measure_damage(torch.from_numpy(picture.unit_luma()), picture.quantiser or 0.0)
    return float(found.noise / 12 + found.blocking / 0.3 + found.quantiser / 32)
