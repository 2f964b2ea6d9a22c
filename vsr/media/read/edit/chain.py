"""Pictures through the user's chain of FFmpeg filters, in their own layout and at their times."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import chain, groupby, islice, pairwise

import av
import numpy as np
from av.video.reformatter import ColorRange

from vsr.errors import InputError, SettingError
from vsr.media.colour import BT601, from_rgb, to_rgb
from vsr.media.limits import check_input_size
from vsr.media.picture import Layout, Picture, Plane, Size, size_text
from vsr.media.planes import to_frame, to_picture
from vsr.media.read.edit.syntax import Filter, parse_chain
from vsr.media.read.filters import TICK, filtered
from vsr.media.read.source import Description

_SET_A_RATE = {"fps", "framerate", "minterpolate"}
_MOST_TRIED = 250  # frames, of which a chain must let one through
_ASPECT_STEPS = 8192
_CLEARLY = 8
_RGB_FORMATS = {1: ("gray", "gray16le"), 3: ("rgb24", "rgb48le"), 4: ("rgba", "rgba64le")}


class Chain:
    """`text` for pictures that are as `before` says. A trial on blank ones gives `after`."""

    def __init__(self, name: str, text: str, before: Description) -> None:
        self._name, self._filters, self._before = name, parse_chain(text), before
        if before.average_rate and "decimate" in dict(self._filters):  # it counts frames, not time
            self._filters.insert(0, ("fps", str(before.rate)))
        blank = _blank(before.size, before.layout, before.pixel_aspect)
        made = self._tried(blank)
        size = made[0].height, made[0].width
        check_input_size(f"{name}, after --filter", size)
        steps = [_time_of(later) - _time_of(earlier) for earlier, later in pairwise(made)]
        rate, even = before.rate, len(steps) > 1 and 0 < max(steps) <= min(steps) + 2 * TICK
        if even and abs(steps[0] * rate - 1) > 0.0005:
            rate = (1 / steps[0]).limit_denominator(1001)
        growth = rate / before.rate
        average = before.average_rate and before.average_rate * growth
        if _SET_A_RATE & {name for name, _ in self._filters}:
            average, growth = None, rate / (before.average_rate or before.rate)
        self._retimes = growth != 1
        colour = replace(
            before.colour, primaries=made[0].color_primaries, transfer=made[0].color_trc
        )
        self.after = replace(
            before,
            size=size,
            pixel_aspect=self._aspect(blank),
            colour=colour,
            rate=rate,
            average_rate=average if even else average or rate,
            tick=Fraction(1, math.lcm(before.tick.denominator, rate.numerator)),
            frames=before.frames and max(round(before.frames * growth), 1),
        )

    def __call__(self, pictures: Iterable[Picture], clock: Fraction) -> Iterator[Picture]:
        """`clock` is the time that the filters see for a picture at 0."""
        end = Fraction(0)

        def noting_end(picture: Picture) -> Picture:
            nonlocal end
            end = picture.time + picture.duration
            return picture

        runs = groupby(
            map(noting_end, pictures), lambda each: (each.size, each.layout, each.pixel_aspect)
        )
        made = (each for _, run in runs for each in self._run(run, clock))
        try:
            if (held := next(made, None)) is None:
                raise InputError(f"{self._name}: --filter leaves none of its frames")
            for picture in made:
                if picture.time > held.time:
                    yield replace(held, duration=picture.time - held.time, last=False)
                    held = picture
        except av.FFmpegError as error:
            raise InputError(f"{self._name}: --filter failed ({error.strerror})") from error
        # The last frame stays for those that were dropped after it.
        yield replace(
            held, duration=end - held.time if end > held.time else held.duration, last=True
        )

    def _run(self, pictures: Iterator[Picture], clock: Fraction) -> Iterator[Picture]:
        first = next(pictures)
        aspect, waiting = self._aspect(first), deque[Picture]()
        moved = cache(partial(self._field, first))

        def noted(picture: Picture) -> av.VideoFrame:
            waiting.append(replace(picture, luma=np.empty((0, 0)), chroma=(), alpha=None))
            return self._frame(picture, clock + picture.time)

        for frame in self._through(map(noted, chain([first], pictures)), first, self._filters):
            time = _time_of(frame) - clock
            while len(waiting) > 1 and waiting[1].time <= time + TICK:
                waiting.popleft()
            origin, planes = waiting[0], _picture(frame, first.layout)
            is_own = abs(time - origin.time) <= TICK and not self._retimes
            yield replace(
                origin,
                luma=planes.luma,
                chroma=planes.chroma,
                alpha=planes.alpha,
                pixel_aspect=aspect,
                field=moved(origin.field) if is_own and any(origin.field) else (0, 0),
                time=origin.time if is_own else max(time, Fraction(0)),
                duration=origin.duration if is_own else 1 / self.after.rate,
                name=origin.name if is_own else None,
            )

    def _frame(self, picture: Picture, time: Fraction) -> av.VideoFrame:
        layout, colour = picture.layout, self._before.colour
        if layout.rgb:
            pixels = to_rgb(picture, BT601)
            name = _RGB_FORMATS[pixels.shape[2]][layout.depth > 8]
            frame = av.VideoFrame.from_ndarray(pixels if picture.chroma else pixels[..., 0], name)
        else:
            frame = to_frame(picture)
        frame.colorspace = colour.matrix if picture.chroma and not layout.rgb else 0
        frame.color_range = ColorRange.JPEG if layout.rgb or layout.full_range else ColorRange.MPEG
        frame.color_primaries, frame.color_trc = colour.primaries, colour.transfer
        frame.time_base, frame.pts = TICK, round(time / TICK)
        frame.duration = round(picture.duration / TICK)
        return frame

    def _through(
        self, frames: Iterator[av.VideoFrame], like: Picture, filters: Sequence[Filter]
    ) -> Iterator[av.VideoFrame]:
        first = next(frames)
        levels = f"out_range={int(first.color_range)}"
        if like.chroma and not like.layout.rgb and self._before.colour.converts_to_rgb:
            levels += f":out_color_matrix={int(first.colorspace)}"
        back = [("scale", levels), ("format", first.format.name)]
        whole = [("setsar", f"r={like.pixel_aspect}:max=65535"), *filters, *back]
        return filtered(chain([first], frames), whole, self._before.rate)

    def _repeated(self, picture: Picture, filters: Sequence[Filter]) -> Iterator[av.VideoFrame]:
        picture = replace(picture, duration=1 / self._before.rate)
        frames = (self._frame(picture, n * picture.duration) for n in range(_MOST_TRIED))
        return self._through(frames, picture, filters)

    def _tried(self, picture: Picture) -> list[av.VideoFrame]:
        """The first few frames. The chain grows by a filter at a time, to name one that fails."""
        for count, (name, arguments) in enumerate(self._filters, 1):
            try:
                made = list(islice(self._repeated(picture, self._filters[:count]), 3))
            except (av.FFmpegError, ValueError) as error:
                raise SettingError(
                    f"--filter: {name}{'=' * bool(arguments)}{arguments} does not work on "
                    f"{size_text(picture.size)} video ({getattr(error, 'strerror', error)})"
                ) from error
            if not made:
                raise SettingError(f"--filter: {name} lets no frame through")
        return made

    def _field(self, like: Picture, field: tuple[int, int]) -> tuple[int, int]:
        """Where the chain leaves a field's real lines, as a trial with only those marked shows.

        It may crop, flip or turn them. One that scales mixes them with the others.
        """
        levels, (rows, columns) = like.layout.luma_levels, np.indices(like.size)
        real = field[0] * (-1) ** rows + field[1] * (-1) ** columns > 0
        marks = np.random.default_rng(0).choice([-0.2, 0.2], like.size) * real
        luma = (levels.zero + levels.span * (0.5 + marks)).astype(like.luma.dtype)
        trial = replace(_blank(like.size, like.layout, like.pixel_aspect), luma=luma)
        if (frame := next(self._repeated(trial, self._filters), None)) is None:
            return 0, 0
        made = _picture(frame, like.layout).luma.astype(np.float32)
        return _marked_rows(made), _marked_rows(made.T)

    def _aspect(self, picture: Picture) -> Fraction:
        """PyAV does not show a frame's pixel aspect, so a last filter makes it the width."""
        one_pixel = [("format", "gray"), ("crop", "1:1")]  # scaling fails at extreme ratios
        measuring = [*self._filters, *one_pixel, ("pad", f"w=round({_ASPECT_STEPS}*sar):h=4")]
        if (frame := next(self._repeated(picture, measuring), None)) is None:
            return picture.pixel_aspect
        aspect = Fraction(frame.width, _ASPECT_STEPS)
        is_same = abs(aspect - picture.pixel_aspect) * _ASPECT_STEPS <= 1
        return picture.pixel_aspect if is_same else aspect.limit_denominator(100)


def _marked_rows(luma: Plane) -> int:
    """1 if only the even rows vary along their length, -1 if only the odd ones do, or else 0."""
    even, odd = (float(np.abs(np.diff(luma[first::2])).sum()) for first in (0, 1))
    return (even > _CLEARLY * odd) - (odd > _CLEARLY * even)


def _time_of(frame: av.VideoFrame) -> Fraction:
    return (frame.pts or 0) * (frame.time_base or TICK)


def _picture(frame: av.VideoFrame, layout: Layout) -> Picture:
    if layout.rgb:
        return from_rgb(np.atleast_3d(frame.to_ndarray()), layout.depth)
    return to_picture(frame, (False, False))


def _blank(size: Size, layout: Layout, aspect: Fraction) -> Picture:
    luma = np.full(size, layout.luma_levels.zero, layout.plane_type)
    grey = np.full(layout.chroma_size(size), layout.chroma_levels.zero, layout.plane_type)
    alpha = np.full(size, layout.peak, layout.integer_type) if layout.alpha else None
    return Picture(
        luma, (grey, grey) * bool(layout.subsampling), alpha, layout, pixel_aspect=aspect
    )
