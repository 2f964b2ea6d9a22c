"""Progressive frames from interlaced or telecined ones, through FFmpeg's filters."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, groupby, pairwise
from operator import itemgetter

import av
import numpy as np

from vsr.media.picture import Plane
from vsr.media.read.decoding import Timed
from vsr.media.read.filters import TICK, filtered
from vsr.media.read.interlace.combing import ORDERS, columns_of, fields_of

#: Frames, each with the field order to filter it in, or None if it is whole already.
_Marked = Iterator[tuple[str | None, Timed]]

_FRAMES_HELD = 2  # bwdif gives the fields of a frame when the next one arrives
_FILTERS = {
    "auto": [("bwdif", "mode=send_field:deint=interlaced:parity={order}")],
    "on": [("bwdif", "mode=send_field:deint=all:parity={order}")],
    "telecine": [
        ("fps", "{rate}"),  # decimate counts frames, so a gap would put the sound out of step
        ("fieldmatch", "combmatch=full:order={order}"),
        ("bwdif", "mode=send_frame:deint=interlaced:parity={order}"),
        ("decimate", "cycle=5"),
    ],
    "mixed": [("bwdif", "mode=send_field:deint=all:parity={order}")],
    "misflagged": [("bwdif", "mode=send_frame:deint=all:parity={order}")],
}
#: How many frames come out for each that goes in.
RATE_FACTORS = {
    "off": Fraction(1),
    "auto": Fraction(2),
    "on": Fraction(2),
    "telecine": Fraction(4, 5),
    "mixed": Fraction(2),
    "misflagged": Fraction(1),
}


def progressive(
    frames: Iterable[Timed], mode: str, rate: Fraction, order: str = "auto"
) -> Iterator[Timed]:
    """`auto` makes a frame of each field where a frame is marked interlaced, and `on` everywhere.

    `mixed` does so where it sees combing. `misflagged` mends such frames without doubling them.
    `telecine` puts film frames together again and drops the repeated one in five. `rate` is that
    of `frames`, and `order` is `tff`, `bff`, or `auto` to follow the flags.
    """
    if mode == "off":
        yield from frames
        return
    for _, same in groupby(frames, _shape):
        for run_order, marked in groupby(_marked(same, mode, rate, order), itemgetter(0)):
            run = (timed for _, timed in marked)
            if run_order is not None:
                yield from _filtered(run, mode, rate, run_order)
            else:
                yield from _evened(run, rate) if mode == "telecine" else run


def progressive_when_needed(frames: Iterator[Timed], rate: Fraction) -> Iterator[Timed]:
    """As `auto`, but the filter starts only at the first frame that is marked interlaced."""
    for timed in frames:
        if timed.frame.interlaced_frame:
            yield from progressive(chain([timed], frames), "auto", rate)
            return
        yield timed


def _shape(timed: Timed) -> tuple[int, int, str, Fraction]:
    return timed.frame.width, timed.frame.height, timed.frame.format.name, timed.pixel_aspect


def _marked(frames: Iterator[Timed], mode: str, rate: Fraction, order: str) -> _Marked:
    if mode == "telecine":
        return _marking_film(frames, rate, order)
    if mode in ("mixed", "misflagged"):
        return _marking_combs(frames, order)
    return ((order, timed) for timed in frames)


def _marking_combs(frames: Iterator[Timed], order: str) -> _Marked:
    """Where a frame does not show what it is, it is taken to be as the one before."""
    seen = ((timed, columns_of(timed.frame)) for timed in frames)
    before, fields = None, None
    for current, following in pairwise(chain(seen, [None])):
        assert current is not None
        timed, luma = current
        if before is not None and following is not None:
            fields = fields_of(before, luma, following[1]) or fields
        before = luma
        yield None if fields not in ORDERS else fields if order == "auto" else order, timed


def _marking_film(frames: Iterable[Timed], rate: Fraction, order: str) -> _Marked:
    """Soft telecine stores whole film frames, and shows every other one for three fields."""

    def is_long(duration: Fraction) -> bool:
        return 1.15 < duration * rate < 1.75

    after_long = False
    for timed, following in pairwise(chain(frames, [None])):
        assert timed is not None
        long = is_long(following.time - timed.time if following else timed.duration)
        beside_long = after_long or (following is not None and is_long(following.duration))
        yield None if (long or beside_long) and not timed.frame.interlaced_frame else order, timed
        after_long = long


def _evened(frames: Iterator[Timed], rate: Fraction) -> Iterator[Timed]:
    duration = 1 / (rate * RATE_FACTORS["telecine"])
    due = None
    for timed in frames:
        time = due if due is not None and abs(due - timed.time) < duration / 2 else timed.time
        yield timed._replace(time=time, duration=duration)
        due = time + duration


def _filtered(frames: Iterator[Timed], mode: str, rate: Fraction, order: str) -> Iterator[Timed]:
    first = next(frames)
    recent: deque[Plane] = deque(maxlen=_FRAMES_HELD)

    def stamped(timed: Timed) -> av.VideoFrame:
        if mode != "telecine":  # film frames are whole
            recent.append(columns_of(timed.frame))
        timed.frame.time_base = TICK
        timed.frame.pts = round((timed.time - first.time) / TICK)
        timed.frame.duration = round(timed.duration / TICK)
        return timed.frame

    filters = [(name, text.format(rate=rate, order=order)) for name, text in _FILTERS[mode]]
    duration = 1 / (rate * RATE_FACTORS[mode])
    latest, zero = first.time - duration, None
    for frame in filtered(map(stamped, chain([first], frames)), filters, rate):
        stamp = (frame.pts or 0) * (frame.time_base or TICK)
        zero = stamp if zero is None else zero  # decimate starts late if it drops the first frame
        time = first.time + stamp - zero
        # A lone frame has no neighbour by which to time its second field.
        latest = time if time > latest else latest + duration
        yield Timed(frame, latest, duration, first.pixel_aspect, _real_rows(frame, recent))


def _real_rows(frame: av.VideoFrame, sources: Sequence[Plane]) -> int:
    """`Timed.field`. The filter does not say which rows it kept, but it copies them exactly."""
    if not sources:
        return 0
    luma = columns_of(frame)
    even, odd = (
        any(np.array_equal(luma[first::2], each[first::2]) for each in sources) for first in (0, 1)
    )
    return even - odd
