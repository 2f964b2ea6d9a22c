"""Cuts a video into pieces that can be upscaled independently, in any order and on any device.

The bounds depend only on the pictures and the settings. They are found while reading from the
start, which costs little beside upscaling and needs no seeking, so it is exact for every file.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import torch

from vsr.media.picture import Picture
from vsr.methods import Method
from vsr.ops.measures.cuts import CutDetector

#: Frames that a method with memory sees before a piece that starts within a scene.
WARM_UP = 16
# A frame counts for its duration, within these bounds, so that a piece is a fair amount of work.
_LEAST_SECONDS, _MOST_SECONDS = Fraction(1, 60), Fraction(1, 4)
_ROUNDING = 1e-6  # seconds


class Context(NamedTuple):
    """How many frames from its neighbours a piece needs."""

    before: int = 0
    after: int = 0


def context_of(method: Method) -> Context:
    """From what `method`, on the CPU, declares."""
    window = torch.zeros(1, method.before + 1 + method.after, method.frame_channels, 64, 64)
    with torch.no_grad():
        remembers = bool(method.initial_state(window))
    return Context(method.before + WARM_UP * remembers, method.after)


class PieceFrame(NamedTuple):
    """A picture, its number in the video, and the piece that it belongs to."""

    picture: Picture
    number: int
    piece: int
    #: Whether it is the first of a piece that starts at a scene cut.
    at_cut: bool


@dataclass(frozen=True)
class Piece:
    """`frames` holds the piece's own and those of its context. It can be read once."""

    index: int
    frames: Iterator[PieceFrame]

    def owns(self, frame: PieceFrame) -> bool:
        """Whether `frame` is the piece's own, and not context."""
        return frame.piece == self.index


def cut_into_pieces(
    pictures: Iterable[Picture], seconds: float | None, context: Context
) -> Iterator[Piece]:
    """Pieces that end at the first scene cut after `seconds / 2`, or else at `seconds`.

    None gives one piece. A piece's frames must be read to their end before the next is asked for.
    """
    frames = _numbered(pictures, seconds)
    behind: deque[PieceFrame] = deque(maxlen=context.before)
    ahead: deque[PieceFrame] = deque()

    def peek(distance: int) -> PieceFrame | None:
        while len(ahead) <= distance and (frame := next(frames, None)):
            ahead.append(frame)
        return ahead[distance] if distance < len(ahead) else None

    def frames_of(first: PieceFrame) -> Iterator[PieceFrame]:
        if first.at_cut:
            behind.clear()
        yield from tuple(behind)
        while (frame := peek(0)) and frame.piece == first.piece:
            behind.append(ahead.popleft())
            yield frame
        for distance in range(context.after):
            if (frame := peek(distance)) is None or frame.at_cut:
                return
            yield frame

    while first := peek(0):
        yield Piece(first.piece, frames_of(first))


def frames_in_piece(seconds: float, duration: Fraction) -> int:
    """How many frames of that `duration` make a piece that no scene cut ends."""
    return max(math.ceil((seconds - _ROUNDING) / _counted(duration)), 1)


def even_piece(
    pictures_from: Callable[[int], Iterator[Picture]], index: int, length: int, context: Context
) -> Piece:
    """One of the pieces of `length` frames each, which is found without reading the others."""
    first, stop = max(index * length - context.before, 0), (index + 1) * length + context.after
    numbered = enumerate(islice(pictures_from(first), stop - first), first)
    return Piece(index, (PieceFrame(each, n, n // length, at_cut=False) for n, each in numbered))


def _counted(duration: Fraction) -> Fraction:
    return min(max(duration, _LEAST_SECONDS), _MOST_SECONDS)


def _numbered(pictures: Iterable[Picture], seconds: float | None) -> Iterator[PieceFrame]:
    recent: deque[Picture] = deque(maxlen=3)
    detector: CutDetector | None = None
    piece, length = 0, Fraction(0)
    for number, picture in enumerate(pictures):
        recent.append(picture)
        at_cut = False
        if seconds is not None and length >= seconds / 2:
            unseen = recent if detector is None else [picture]
            detector = detector or CutDetector()
            at_cut = [detector.in_stored(each.luma, each.layout.unit) for each in unseen][-1]
            if at_cut or length >= seconds - _ROUNDING:
                piece, length, detector = piece + 1, Fraction(0), None
        length += _counted(picture.duration)
        yield PieceFrame(picture, number, piece, at_cut)
