"""Progressive frames from interlaced or telecined ones, through FFmpeg's filters."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, groupby

import av

from vsr.media.read.decoding import Timed

_FILTERS = {
    "auto": [("bwdif", "mode=send_field:deint=interlaced")],
    "on": [("bwdif", "mode=send_field:deint=all")],
    "telecine": [
        ("fps", "{rate}"),  # decimate counts frames, so a gap would put the sound out of step
        ("fieldmatch", "combmatch=full"),
        ("bwdif", "mode=send_frame:deint=interlaced"),
        ("decimate", "cycle=5"),
    ],
}
#: How many frames come out for each that goes in.
RATE_FACTORS = {
    "off": Fraction(1),
    "auto": Fraction(2),
    "on": Fraction(2),
    "telecine": Fraction(4, 5),
}
_TICK = Fraction(1, 720000)  # divides the frame times of every broadcast rate


def progressive(frames: Iterable[Timed], mode: str, rate: Fraction) -> Iterator[Timed]:
    """`auto` makes a frame of each field where a frame is marked interlaced, and `on` everywhere.

    `telecine` puts film frames together again and drops the repeated one in five. `rate` is that
    of `frames`.
    """
    if mode == "off":
        yield from frames
        return
    for _, run in groupby(frames, _shape):
        yield from _filtered(run, mode, rate)


def progressive_when_needed(frames: Iterator[Timed], rate: Fraction) -> Iterator[Timed]:
    """As `auto`, but the filter starts only at the first frame that is marked interlaced."""
    for timed in frames:
        if timed.frame.interlaced_frame:
            yield from progressive(chain([timed], frames), "auto", rate)
            return
        yield timed


def _shape(timed: Timed) -> tuple[int, int, str]:
    return timed.frame.width, timed.frame.height, timed.frame.format.name


def _filtered(frames: Iterator[Timed], mode: str, rate: Fraction) -> Iterator[Timed]:
    first = next(frames)
    width, height, pixel_format = _shape(first)
    graph = av.filter.Graph()
    source = graph.add(
        "buffer",
        video_size=f"{width}x{height}",
        pix_fmt=pixel_format,
        time_base=str(_TICK),
        frame_rate=str(rate),
        colorspace=str(int(first.frame.colorspace)),
        range=str(int(first.frame.color_range)),
    )
    filters = [graph.add(name, arguments.format(rate=rate)) for name, arguments in _FILTERS[mode]]
    graph.link_nodes(source, *filters, graph.add("buffersink")).configure()
    duration = 1 / (rate * RATE_FACTORS[mode])
    latest = first.time - duration
    for timed in chain([first], frames, [None]):
        if timed is not None:
            timed.frame.time_base = _TICK
            timed.frame.pts = round((timed.time - first.time) / _TICK)
            timed.frame.duration = round(timed.duration / _TICK)
        graph.vpush(None if timed is None else timed.frame)
        while True:
            try:
                frame = graph.vpull()
            except (av.BlockingIOError, av.EOFError):
                break
            time = first.time + (frame.pts or 0) * (frame.time_base or _TICK)
            # A lone frame has no neighbour by which to time its second field.
            latest = time if time > latest else latest + duration
            yield Timed(frame, latest, duration, first.pixel_aspect)
