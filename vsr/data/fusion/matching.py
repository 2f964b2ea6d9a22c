"""Which frames of several copies belong together."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count, dropwhile, islice
from typing import TypeVar

import torch
from torch import Tensor

from vsr.data.fusion.copy_reader import TimedCopy
from vsr.methods.fusion import Reduction
from vsr.ops.resize import resize

_LEVEL = 1 / 255
_TOLERATED_STD = 2.5 * _LEVEL  # between copies without coding error: resizers differ this much
_LEAST_CONTRAST = 8 * _LEVEL
_FRAMES_TO_JUDGE, _MOST_FRAMES_SEARCHED = 12, 250

Extra = TypeVar("Extra")
Item = tuple[TimedCopy, Extra]
Pair = tuple[TimedCopy, TimedCopy]


def by_time(
    lead: Iterable[Item[Extra]], others: Sequence[Iterable[Item[Extra]]]
) -> Iterator[list[Item[Extra] | None]]:
    """Each frame of `lead`, then each other copy's frame of that moment, or None if it has none."""
    streams = [iter(other) for other in others]
    waiting = [next(stream, None) for stream in streams]
    for item in lead:
        row: list[Item[Extra] | None] = [item]
        for index, stream in enumerate(streams):
            while (candidate := waiting[index]) and _order(candidate[0], item[0]) < 0:
                waiting[index] = next(stream, None)
            row.append(candidate if candidate and _order(candidate[0], item[0]) == 0 else None)
        yield row


class Replay:
    """A copy's frames, which are read once, and can be played again from a recent moment."""

    def __init__(self, frames: Iterator[TimedCopy]) -> None:
        self._frames = frames
        self._held: deque[TimedCopy] = deque()
        self._forgotten = 0

    def play(self, start: Fraction) -> Iterator[TimedCopy]:
        """From the frame at `start` seconds on, give or take a container's rounding."""
        return dropwhile(lambda each: each.time + each.duration / 4 < start, self._all())

    def forget(self, before: Fraction, now: Fraction) -> None:
        """Drop the frames that ended `before`. Those that are over by `now` keep only pixels."""
        while self._held and self._held[0].time + self._held[0].duration < before:
            self._held.popleft()
            self._forgotten += 1
        for index, frame in enumerate(list(self._held)):
            if frame.copy.coding and frame.time + frame.duration < now:
                self._held[index] = frame._replace(copy=replace(frame.copy, coding=None))

    def _all(self) -> Iterator[TimedCopy]:
        for number in count(self._forgotten):
            if number == self._forgotten + len(self._held):
                if (frame := next(self._frames, None)) is None:
                    return
                self._held.append(frame)
            yield self._held[number - self._forgotten]


def _order(frame: TimedCopy, lead: TimedCopy) -> int:
    slack = min(frame.duration, lead.duration) / 4  # containers round their times
    return (frame.time > lead.time + slack) - (frame.time < lead.time - slack)


def agree(first: TimedCopy, second: TimedCopy) -> bool:
    """Whether two frames differ by no more than their coding explains."""
    size = min(first.copy.reduction.small, second.copy.reduction.small)
    a, b = (_coarse(frame, size) for frame in (first, second))
    unrelated = float(a.var(correction=0) + b.var(correction=0))
    explained = sum(
        float(each.copy.variance) * (10 if each.guessed else 2) for each in (first, second)
    )
    return float((a - b).square().mean()) <= min(explained, unrelated / 4) + _TOLERATED_STD**2


def opening_pairs(lead: Iterable[TimedCopy], other: Iterable[TimedCopy]) -> Iterator[Pair]:
    """The first few frames of the same moment in which either copy shows anything."""
    rows = by_time(((each, None) for each in lead), [((each, None) for each in other)])
    pairs = ((a[0], b[0]) for a, b in islice(rows, _MOST_FRAMES_SEARCHED) if a and b)
    showing = (
        pair
        for pair in pairs
        if any(each.copy.pixels.std(correction=0) > _LEAST_CONTRAST for each in pair)
    )
    return islice(showing, _FRAMES_TO_JUDGE)


def misfits(pair: Pair, candidates: Sequence[Reduction]) -> Tensor:
    """How far each candidate's reduction of the first frame is from the second, smaller one."""
    large, small = (each.copy for each in pair)
    enlarged = large.reduction.interpolate(large.pixels)
    return torch.stack(
        [(each.forward(enlarged) - small.pixels).square().mean() for each in candidates]
    )


def _coarse(frame: TimedCopy, size: tuple[int, int]) -> Tensor:
    """At half of `size`, where the copies' kernels hardly differ."""
    enlarged = frame.copy.reduction.interpolate(frame.copy.pixels)
    return resize(enlarged, (max(size[0] // 2, 1), max(size[1] // 2, 1)))
