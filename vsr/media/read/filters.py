"""Frames through a chain of FFmpeg's filters."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain

import av
import av.filter

TICK = Fraction(1, 720000)  # divides the frame times of every broadcast rate


def filtered(
    frames: Iterator[av.VideoFrame],
    filters: Sequence[tuple[str, str]],
    rate: Fraction = Fraction(25),
) -> Iterator[av.VideoFrame]:
    """`frames` are of one size and format, timed in `TICK`. A filter is a name and arguments."""
    first = next(frames)
    graph = av.filter.Graph()
    source = graph.add(
        "buffer",
        video_size=f"{first.width}x{first.height}",
        pix_fmt=first.format.name,
        time_base=str(TICK),
        frame_rate=str(rate),
        colorspace=str(int(first.colorspace)),
        range=str(int(first.color_range)),
    )
    nodes = [graph.add(name, arguments or None) for name, arguments in filters]
    graph.link_nodes(source, *nodes, graph.add("buffersink")).configure()
    for frame in chain([first], frames, [None]):
        with suppress(av.EOFError):  # a filter can end before its input does
            graph.vpush(frame)
        while True:
            try:
                result = graph.vpull()
            except (av.BlockingIOError, av.EOFError):
                break
            yield result
