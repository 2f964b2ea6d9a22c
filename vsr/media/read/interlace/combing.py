"""What the pictures themselves say about their fields.

A field of interlaced video is nearer in time to one neighbouring frame than to the other, and
which one gives the field order. Stripes and still scenes are equally near to both. That is the
test of FFmpeg's `idet`, which graphics that scroll by pairs of rows also pass, so here it must hold
on the combed pixels too. `idet` itself finds the repeated fields of telecine.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import chain, groupby, islice
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np
from av.container import InputContainer

from vsr.media.picture import Plane
from vsr.media.planes import to_picture
from vsr.media.read.demux import main_video, open_container, read_packets
from vsr.media.read.filters import filtered
from vsr.media.read.source import Reading

ORDERS = ("tff", "bff")
_PLACES = (0.1, 0.3, 0.5, 0.7, 0.9)  # shares of the duration; films open on black
_RUN = 14  # frames: two cycles of telecine and more, between two that lack a neighbour
_LEAST_FRAMES, _LEAST_SIDE = 4, 32
_CYCLE = 5
_COLUMNS = 256  # at least, of those that are looked at
# Far over near. Progressive footage stays within 1.02 and 1.4, and interlaced is about 1.5 and 2.
_RATIO, _RATIO_IN_COMBS = 1.08, 1.4
_SMOOTHER = 0.8  # a progressive frame's roughness, over that of its fields woven with a neighbour's
_TOOTH, _MOTION, _NOISE = 3, 6, 500  # 8-bit levels; the last is a sum


class Sample(NamedTuple):
    """A run of frames."""

    #: `tff`, `bff` or `progressive`; None if too little moves, or the frames disagree.
    fields: str | None
    telecined: bool
    flagged: bool


def columns_of(frame: av.VideoFrame) -> Plane:
    """Some of a frame's luma, in 8 bits."""
    picture = to_picture(frame, (False, False))
    luma = picture.luma[:, :: max(frame.width // _COLUMNS, 1)]
    return (luma * np.float32(255 / picture.layout.unit)).astype(np.int16)


def fields_of(before: Plane, frame: Plane, after: Plane) -> str | None:
    """`tff`, `bff` or `progressive`, or None if too little moves to tell."""
    if min(frame.shape) < _LEAST_SIDE:
        return None
    between = frame[1:-3] + frame[3:-1]
    back, own, ahead = (cv2.absdiff(between, 2 * each[2:-2]) for each in (before, frame, after))
    # Each row woven with the frame that is nearer if the top field is first, and the reverse.
    near, far = ahead.copy(), back.copy()
    near[1::2], far[1::2] = back[1::2], ahead[1::2]
    steps = np.diff(frame, axis=0)
    up, down = steps > _TOOTH, steps < -_TOOTH
    combed = (up[:-3] & down[1:-2] & up[2:-1] & down[3:]) | (
        down[:-3] & up[1:-2] & down[2:-1] & up[3:]
    )
    combed &= 3 * own > np.maximum(back, ahead)  # its teeth are as long as the change, unlike noise

    def total(values: Plane, where: Plane | None = None) -> float:
        return float(cv2.sumElems(values if where is None else values * where)[0]) + _NOISE

    overall, in_combs = total(far) / total(near), total(far, combed) / total(near, combed)
    if overall > _RATIO and in_combs > _RATIO_IN_COMBS:
        return "tff"
    if overall < 1 / _RATIO and in_combs < 1 / _RATIO_IN_COMBS:
        return "bff"
    moving = np.maximum(cv2.absdiff(frame, before), cv2.absdiff(frame, after))[2:-2] > _MOTION
    woven = min(total(near, moving), total(far, moving))
    return "progressive" if total(own, moving) < _SMOOTHER * woven else None


def sample_fields(path: Path, reading: Reading, rate: Fraction) -> tuple[Sample, ...]:
    """A few runs from all over the file, so that an excerpt gets the verdict of the whole."""
    stat, whole = path.stat(), replace(reading, start=Fraction(0), duration=None)
    return _remembered(path.absolute(), (stat.st_ino, stat.st_size, stat.st_mtime_ns), whole, rate)


@lru_cache(maxsize=16)  # previews and measurements open many excerpts of one file
def _remembered(
    path: Path, version: object, reading: Reading, rate: Fraction
) -> tuple[Sample, ...]:
    with open_container(str(path), path, reading) as container:
        frames = round((container.duration or 0) * rate / av.time_base)
        return tuple(_samples(container, main_video(str(path), container), frames))


def _samples(container: InputContainer, stream: av.VideoStream, frames: int) -> list[Sample]:
    stream.codec_context.thread_type = "AUTO"  # type: ignore[assignment]
    samples = []
    for run in _runs(container, stream, frames):
        for _, same in groupby(run, lambda frame: (frame.width, frame.height, frame.format.name)):
            with suppress(av.FFmpegError):
                samples.append(_judge(same))
    return samples


def _runs(
    container: InputContainer, stream: av.VideoStream, frames: int
) -> Iterator[Iterator[av.VideoFrame]]:
    decoded = _decoded(container, stream)
    seeks = container.duration and frames > 4 * len(_PLACES) * _RUN
    for place in _PLACES:
        if seeks:
            with suppress(av.FFmpegError):
                container.seek((container.start_time or 0) + int(place * (container.duration or 0)))
                decoded = _decoded(container, stream)
        yield islice(decoded, _RUN)


def _decoded(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    own = (each for each in read_packets(container) if each.stream.index == stream.index)
    for packet in chain(own, [None]):
        with suppress(av.FFmpegError):
            yield from stream.codec_context.decode(packet)


def _judge(frames: Iterator[av.VideoFrame]) -> Sample:
    lumas, repeats, flags = [], [], []

    def noting_flag(frame: av.VideoFrame) -> av.VideoFrame:  # idet overwrites it
        flags.append(frame.interlaced_frame)
        return frame

    for frame in filtered(map(noting_flag, frames), [("idet", "rep_thres=2")]):
        lumas.append(columns_of(frame))
        repeats.append(frame.metadata["lavfi.idet.repeated.current_frame"])
    kinds = list(map(fields_of, lumas, lumas[1:], lumas[2:]))
    combed, other = sorted(ORDERS, key=kinds.count, reverse=True)
    telecined = _is_pulldown(repeats[1:])
    # A third leaves room for film, of whose frames only some are combed.
    enough = max(_LEAST_FRAMES, len(kinds) // 3)
    if kinds.count(combed) >= max(1 if telecined else enough, 5 * kinds.count(other)):
        flagged = any(flag for flag, kind in zip(flags[1:], kinds, strict=False) if kind == combed)
        return Sample(combed, telecined, flagged)
    # One frame can be misjudged at a scene cut.
    clean = kinds.count("progressive") >= enough and sum(map(kinds.count, ORDERS)) <= 1
    return Sample("progressive" if clean else None, False, all(flags))


def _is_pulldown(repeats: Iterable[str]) -> bool:
    """Whether each field is repeated once in five frames, the two about half a cycle apart."""
    places = [(field, index % _CYCLE) for index, field in enumerate(repeats) if field != "neither"]
    phases = dict(places)
    if len(places) < 4 or len(set(places)) != 2 or len(phases) != 2:
        return False
    return (phases["top"] - phases["bottom"]) % _CYCLE in (2, 3)
