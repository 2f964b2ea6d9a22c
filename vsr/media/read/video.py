"""A video file or a y4m pipe as a source."""

import logging
import math
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, Self

import av
from av.container import InputContainer

from vsr.errors import InputError
from vsr.media import tags
from vsr.media.limits import check_input_size
from vsr.media.picture import Layout, Picture, Size, Turn, size_text
from vsr.media.quantisers import frame_quantiser
from vsr.media.read import matroska
from vsr.media.read.clocks import ANIMATIONS, COUNTED
from vsr.media.read.combing import Sample, sample_fields
from vsr.media.read.decoding import Timed, decode
from vsr.media.read.demux import Packet, Y4mPipe, has_flag, main_video, open_container, read_packets
from vsr.media.read.fields import RATE_FACTORS, progressive, progressive_when_needed
from vsr.media.read.framing import Framing
from vsr.media.read.interlacing import (
    STATED_ORDERS,
    is_ntsc,
    is_processed,
    needs_a_look,
    plan_fields,
)
from vsr.media.read.scan import PacketScan, scan_packets
from vsr.media.read.source import DEFAULT_RATE, Description, Reading, Source

_LONGEST_PRIMING = 0.1  # seconds of sound before 0 that only start its decoder
_SEEK_MARGINS = (0, 15)  # seconds; some formats land after the time that was asked for

log = logging.getLogger(__name__)


class VideoSource(Source):
    """The main video stream of a file. `path` None is standard input.

    Without `scan`, only the header and the first frame are looked at, so opening takes no longer
    for a long file. The description then knows of nothing later, and its frames are as declared.
    """

    #: The time on the file's clock that becomes 0 in the output, for every stream.
    origin: Fraction
    #: FFmpeg's name for the container.
    format: str
    #: Whether some tracks are found only if the file is opened with `deep`.
    has_late_tracks = False

    def __init__(self, path: Path | None, reading: Reading, *, scan: bool = True) -> None:
        super().__init__(path, reading)
        self._scanned = scan
        self.is_pipe = path is None or not path.is_file()
        self._seek_to: Fraction | None = None
        if self.is_pipe:
            pipe: Any = sys.stdin.buffer if path is None else path.open("rb")
            self._pipe = Y4mPipe(self.name, pipe)
            container = open_container(self.name, self._pipe, reading)
            self._read_header(container)
            frames = self._decoded(container, self._pipe_packets(container), self.damage)
            first = self._first_shown(frames)
            self._unread = chain([first], frames)
            self._describe(first, PacketScan())
            return
        with self.opened() as container:
            self._read_header(container)
            if not scan:
                first = self._first_shown(self._decoded(container, read_packets(container), []))
                self._describe(first, PacketScan())
                declared = round(
                    Fraction(container.duration or 0, av.time_base) * self.description.rate
                )
                self.description = replace(self.description, frames=declared or None)
                return
        self._choose_seek()
        with self.opened() as container:
            first = self._first_shown(self._decoded(container, read_packets(container), []))
        with self.opened() as container:
            stream = container.streams.video[self._video_number]
            end = self._end if self._use_timestamps else None
            begin = self._begin if self._use_timestamps else Fraction(0)
            found = scan_packets(container, stream, read_packets(container), begin, end)
        self._describe(first, found)
        self._note_findings(first, found)

    def from_time(self, seconds: Fraction) -> Self:
        """The same file from that long after its first picture, with damage of its own."""
        later = copy(self)
        later.damage = []
        if seconds:
            later._begin = later.origin = self._first_time + seconds
            later.reading = replace(self.reading, start=self.reading.start + seconds)
            later.edit_clock = self.edit_clock + seconds
            later._choose_seek()
        return later

    @contextmanager
    def opened(self, *, deep: bool = False) -> Iterator[InputContainer]:
        """The file, positioned at or before the first picture."""
        assert self.path is not None
        with open_container(self.name, self.path, self.reading, deep=deep) as container:
            if self._seek_to is not None:
                stream = container.streams.video[self._video_number]
                container.seek(math.floor(self._seek_to / self._tick), stream=stream)
            yield container

    def pictures(self) -> Generator[Picture, None, None]:
        return self.edited(self._pictures())

    def sample(self, count: int) -> Iterator[Picture]:
        """Key frames, where the file can be searched and has enough of them."""
        about, seen = self.description, set()
        places = count * (self._use_timestamps and self.format not in COUNTED)
        length = (about.frames or 0) / (about.average_rate or about.rate)
        for place in range(places if (about.frames or 0) > 4 * count else 0):
            with suppress(av.FFmpegError), self.opened() as container:
                time = self._first_time + length * place / places
                container.seek(math.floor(time * av.time_base))
                first = next(self._decoded(container, read_packets(container), []), None)
                if first is not None and first.time not in seen:
                    seen.add(first.time)
                    yield self._framing.picture(first)
        if len(seen) < count // 4:
            yield from super().sample(count)

    def _pictures(self) -> Generator[Picture, None, None]:
        with closing(self._frames()) as frames:
            mode = self._fields.mode
            rebuilt = progressive(frames, mode, self._rate, self._fields.order)
            if not self._scanned and (self.reading.deinterlace, mode) == ("auto", "off"):
                rebuilt = progressive_when_needed(frames, self._rate)
            quantiser = None
            pairs = pairwise(chain(self._shown(rebuilt), [None]))
            for count, (timed, following) in enumerate(pairs, 1):
                assert timed is not None
                if following is None:
                    self.extent = count, timed.time + timed.duration - self.origin
                # MPEG-2 exports none for the last frame.
                quantiser = frame_quantiser(timed.frame) or quantiser
                yield replace(
                    self._picture(timed),
                    time=timed.time - self.origin,
                    duration=timed.duration if following is None else following.time - timed.time,
                    last=following is None,
                    quantiser=quantiser,
                )

    def _read_header(self, container: InputContainer) -> None:
        stream, reading = main_video(self.name, container), self.reading
        self.stream_index = stream.index
        self._video_number = container.streams.video.index(stream)
        self.format = container.format.name
        self.codec: str = stream.codec_context.name
        is_raw = self.format == "rawvideo"
        self._use_timestamps = is_raw or not has_flag(container, av.format.Flags.no_timestamps)
        self._rate_assumed = is_raw and reading.rate is None
        rates = [stream.guessed_rate, stream.average_rate, DEFAULT_RATE]
        if not self._use_timestamps:
            rates = [reading.rate, stream.codec_context.framerate, *rates]
        elif reading.rate is not None and not is_raw:
            self.notices.append("--fps is ignored, since the input has its own timing")
        if reading.raw_size is not None and not is_raw:
            self.notices.append("--input-size is ignored, since the input states its size")
        coded_rate = stream.codec_context.framerate
        self._stated_order = STATED_ORDERS.get(stream.codec_context.field_order)
        has_fields = self._stated_order or self.codec == "mpeg2video"
        if coded_rate and has_fields and rates[0] == 2 * coded_rate:
            rates = [coded_rate]  # the guess counted fields
        self._rate = next(Fraction(rate) for rate in rates if rate and rate < 1000)
        self._tick = (
            stream.time_base if self._use_timestamps and stream.time_base else 1 / self._rate
        )
        start = Fraction(container.start_time or 0, av.time_base)
        self.origin = Fraction(0) if -_LONGEST_PRIMING < start < 0 else start
        self._begin = self.origin + reading.start
        self._end = None if reading.end is None else self.origin + reading.end
        self._framing, self._processed = Framing(stream), is_processed(stream)

    def _choose_seek(self) -> None:
        for margin in _SEEK_MARGINS:
            if not self._use_timestamps or self.format in COUNTED or self.reading.start <= margin:
                break
            self._seek_to = self._begin - margin
            with suppress(av.FFmpegError), self.opened() as container:
                if (landed := self._first_time_in(container)) is not None and landed <= self._begin:
                    return
        self._seek_to = None

    def _first_time_in(self, container: InputContainer) -> Fraction | None:
        """The time of the first frame that can be decoded from the file's present position."""
        packets = read_packets(container)
        if self._scanned:
            first = next(self._decoded(container, packets, []), None)
            return first.time if first and first.frame.pts is not None else None
        # Training seeks for every few frames, so it trusts the key frames' flags.
        own = (each for each in packets if each.stream.index == self.stream_index)
        key = next((each for each in own if each.is_keyframe), None)
        stamp = None if key is None else key.dts if key.pts is None else key.pts
        return None if stamp is None else stamp * self._tick

    def _decoded(
        self, container: InputContainer, packets: Iterator[Packet], damage: list[str]
    ) -> Iterator[Timed]:
        stream = container.streams.video[self._video_number]
        return decode(
            stream, packets, rate=self._rate, use_timestamps=self._use_timestamps, damage=damage
        )

    def _pipe_packets(self, container: InputContainer) -> Iterator[Packet]:
        used = 0
        for packet in read_packets(container, self.damage):
            used = (packet.pos or 0) + packet.size
            yield packet
        if used < self._pipe.position and not self.damage:
            self.damage.append("the stream ended early, in the middle of a frame")

    def _frames(self) -> Generator[Timed, None, None]:
        if self.is_pipe:
            yield from self._unread
            return
        with self.opened() as container:
            yield from self._decoded(container, read_packets(container, self.damage), self.damage)

    def _shown(self, frames: Iterator[Timed]) -> Iterator[Timed]:
        slack = Fraction(1, 2000)  # a file's start time is rounded
        for timed in frames:
            if self._end is not None and timed.time >= self._end - slack:
                return
            if not self.reading.start or timed.time >= self._begin - slack:
                yield timed

    def _first_shown(self, frames: Iterator[Timed]) -> Timed:
        if (first := next(self._shown(frames), None)) is not None:
            return first
        if self.reading.is_excerpt:
            raise InputError(f"{self.name}: no frame lies within --start and --duration")
        raise InputError(f"{self.name}: the file has no video frame that can be decoded")

    def _describe(self, first: Timed, found: PacketScan) -> None:
        frame, framing = first.frame, self._framing
        self._first_time = first.time
        if self.reading.start or first.time < self.origin + Fraction(1, 10**6):
            self.origin = self._begin = first.time
        if self.format in ANIMATIONS and found.frames > 1 and not found.average_rate:
            self._rate = 1 / first.duration
        self._plan_fields(frame, found)
        factor = RATE_FACTORS[self._fields.mode]
        if (turn := tags.read_turn(frame)) is None:
            self.notices.append("the rotation tag is dropped, since it is not a quarter turn")
        elif any(turn):
            self.notices.append("the pictures are turned upright, in place of the rotation tag")
        framing.turn = turn or Turn()
        self.notices += tags.lost_side_data(frame)

        own = (frame.height, frame.width), first.pixel_aspect
        self._known_shapes = {framing.shape(*each) for each in (own, *found.shapes)}
        usual = [framing.shape(*each) for each in (dict([own]) | found.sizes).items()]
        for size, _ in usual:
            check_input_size(self.name, size)
        size, aspect = max(usual, key=lambda shape: math.prod(shape[0]))
        layout = self._layout(first)
        self.description = Description(
            size=size,
            layout=layout,
            rate=self._rate * factor,
            tick=self._tick / factor.numerator,
            frames=None
            if self.is_pipe
            else max(round(self._count(found) * self._growth(found)), 1),
            colour=tags.read_colour(frame, layout.rgb),
            pixel_aspect=aspect,
            average_rate=self._average_rate(found),
            rate_assumed=self._rate_assumed,
            sizes_vary=len(usual) > 1,
            aspects_vary=len(self._known_shapes) > len(usual),
        )

    def _plan_fields(self, frame: av.VideoFrame, found: PacketScan) -> None:
        if self.reading.deinterlace == "telecine" and not is_ntsc(self._rate):
            raise InputError(
                f"{self.name}: has {float(self._rate):.5g} frames a second, so it is not telecined "
                "film, which has 29.97; leave --deinterlace out"
            )
        flags = [frame.interlaced_frame, *found.interlaced]
        samples: tuple[Sample, ...] = ()
        can_look = found.frames and self.format not in ANIMATIONS
        known = {"flagged": any(flags), "processed": self._processed}
        if self.path and can_look and needs_a_look(self.reading, frame, self._rate, **known):
            samples = sample_fields(self.path, self.reading, self._rate)
        self._fields = plan_fields(self.reading, self._rate, flags, self._stated_order, samples)
        self.reading = self._fields.as_reading(self.reading)
        self.notices += filter(None, [self._fields.notice])

    def _note_findings(self, first: Timed, found: PacketScan) -> None:
        assert self.path is not None
        self.has_late_tracks, damage = found.late_tracks, found.damage
        if any(self._framing.crop):
            self.notices.append("the pictures are cropped, in place of the crop tag")
        if self.format.startswith("matroska"):
            self.notices += matroska.edition_notices(self.path)
            if not self.reading.is_excerpt:
                damage = damage or matroska.damage_in(self.path)
        self.damage += filter(None, [damage])
        lost = found.unkeyed * (first.frame.key_frame and found.unkeyed < found.frames)
        if self._use_timestamps and self.format != "avi":
            lost = int((found.times < float(first.time - self._tick)).sum())
        if lost and not self.reading.start:
            self.notices.append(
                f"it begins between key frames, so its first {lost} cannot be decoded"
            )

    def _layout(self, first: Timed) -> Layout:
        """Animations and palettes are decoded with alpha, whether or not they use it."""
        picture = self._picture(first)
        animated = self.codec in ANIMATIONS
        if not animated and not first.frame.format.has_palette:
            return picture.layout
        pictures: Iterator[Picture] = iter([picture])
        with ExitStack() as stack:
            if animated and self._scanned:
                container = stack.enter_context(self.opened())
                frames = self._decoded(container, read_packets(container), [])
                pictures = map(self._framing.picture, frames)
            clear = (x.alpha is not None and x.alpha.min() < x.layout.peak for x in pictures)
            return replace(picture.layout, alpha=any(clear))

    def _growth(self, found: PacketScan) -> Fraction:
        """How many pictures there are for each coded frame."""
        factor = RATE_FACTORS[self._fields.mode]
        if factor < 1:  # soft telecine has no frames to drop
            return min(factor * self._rate / (found.average_rate or self._rate), Fraction(1))
        return 1 + (factor - 1) * self._fields.share

    def _average_rate(self, found: PacketScan) -> Fraction | None:
        rate = found.average_rate if self._use_timestamps or not self.reading.rate else None
        if self._fields.mode == "telecine" or (rate is None and self._fields.share == 1):
            return None
        return (rate or self._rate) * self._growth(found)

    def _count(self, found: PacketScan) -> Fraction:
        if self._use_timestamps:
            return Fraction(found.frames)
        rate = self.reading.rate or found.average_rate or self._rate
        left = found.frames - self.reading.start * rate
        return min(left, self.reading.duration * rate) if self.reading.duration else left

    def _picture(self, timed: Timed) -> Picture:
        size: Size = timed.frame.height, timed.frame.width
        if (shape := self._framing.shape(size, timed.pixel_aspect)) not in self._known_shapes:
            check_input_size(self.name, size)
            self._known_shapes.add(shape)
            if self._scanned:  # otherwise the reader decides what to do about it
                text = f"{size_text(shape[0])}, with a pixel aspect of {shape[1]}"
                log.warning("%s: the size changes to %s; it is fitted in", self.name, text)
        return self._framing.picture(timed)
