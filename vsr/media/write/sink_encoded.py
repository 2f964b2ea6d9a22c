"""A compressed video with its source's other tracks."""

import heapq
import math
import mmap
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import av
from av.video.frame import PictureType

from vsr.errors import OutputError, SettingError
from vsr.media.formats import AVI, Format
from vsr.media.picture import Picture, size_text
from vsr.media.planes import pixel_format, to_frame
from vsr.media.priority import keeping_priority
from vsr.media.read.clocks import Packet
from vsr.media.read.source import Description, Source
from vsr.media.write import encoders
from vsr.media.write.audit import Audit
from vsr.media.write.carry.tracks import Tracks
from vsr.media.write.encoder_options import complaints, unused_by
from vsr.media.write.geometry import Sizing, plan_geometry
from vsr.media.write.packet_log import Record, read_records, write_record
from vsr.media.write.sink import Sink, Write

# PyAV 19 warns of an option that the encoder ignores. The user's are refused here, in one line.
warnings.filterwarnings("ignore", "The .* encoder did not use these options", module=__name__)

_LEAST_MEMORY, _MOST_MEMORY_PER_PIXEL = 256 << 20, 100  # bytes; each thread has a stack and a heap


class EncodedSink(Sink):
    """Each piece is encoded on its own. Joining copies their packets, and adds the other tracks."""

    memory_per_pixel = 40

    def __init__(
        self, source: Source, sizing: Sizing, container: Format, asked: encoders.Encoding
    ) -> None:
        super().__init__(source)
        description, colour = source.description, source.description.colour
        codec = encoders.choose_codec(asked, container, description)
        self.layout = encoders.stored_layout(codec, description.layout)
        if encoders.encoder_format(codec, self.layout) is None:
            deep = next(each for each in ("hevc", "av1", "ffv1") if each in container.video)
            raise OutputError(
                f"{source.name}: has {description.layout.depth} bits, and this build of "
                f"{codec.encoder} writes only 8; use --codec {deep}"
            )
        self.bits_per_pixel = codec.bits_per_pixel
        self.geometry, self.notices = plan_geometry(
            description,
            sizing,
            # PyAV cannot set Matroska's own field, so there only the bitstream can say it.
            states_aspect=container.is_quicktime or codec.family in ("h264", "hevc"),
            multiple=self.layout.subsampling or (1, 1),
        )
        if codec.bitrate is not None:
            pixels = math.prod(self.geometry.frame) * (description.average_rate or description.rate)
            self.bits_per_pixel = float(codec.bitrate / pixels)
        self.video = encoders.VideoSettings(
            codec,
            container,
            self.geometry.frame,
            self.layout,
            colour,
            self.geometry.pixel_aspect,
            description.rate,
            1 / description.rate if container is AVI else _fine_tick(description),
            evenly_spaced=description.average_rate is None,
        )
        self.tracks = Tracks(source, container)
        self.note_video_conversions()
        self.notices += self.tracks.notices
        if (colour.mastering or colour.light_levels) and not encoders.keeps_hdr_metadata(codec):
            self.notices.append("the HDR mastering data is dropped; hevc and av1 can keep it")
        if asked.crf is not None and asked.crf != codec.crf:
            self.notices.append(f"{codec.encoder} has no better level than --crf {codec.crf}")
        if container is AVI and description.average_rate:
            self.notices.append("AVI has one frame rate, so the frames' times are rounded to it")

    @property
    def label(self) -> str:
        codec = self.video.codec
        parts = [f"{codec.encoder} {pixel_format(self.layout)}"]
        if codec.level:
            rate = codec.bitrate
            parts += [f"{rate / 1000:.10g} kb/s" if rate else f"CRF {codec.crf:g}"]
        parts += [f"preset {codec.preset}"] * (codec.preset is not None)
        return ", ".join([*parts, *map("=".join, codec.options)])

    def check(self) -> None:
        if self.video.codec.options:
            self._check_options()
        try:
            with self._encoder():
                return
        except (av.FFmpegError, ValueError) as error:
            self._blame_memory(error)
            raise OutputError(
                f"{self.label} cannot encode {size_text(self.geometry.frame)} on this machine "
                f"({getattr(error, 'strerror', error)}); choose another --codec or size"
            ) from error

    @contextmanager
    def piece(self, file: BinaryIO, result: Path) -> Iterator[Write]:
        try:
            with self._encoder() as encoder:
                writer = _PieceWriter(encoder, file, self.video)
                yield writer.write
                writer.store(encoder.encode(None))
        except (av.ExternalError, av.error.MemoryError) as error:
            self._blame_memory(error)
            raise OutputError(
                f"{self.label} failed ({error.strerror}); choose another --codec"
            ) from error

    def join(self, pieces: Sequence[Path], result: Path) -> None:
        kind, name = self.video.container, str(result.absolute())
        audit = Audit(kind)
        try:
            with av.open(name, "w", kind.muxer, container_options=self.tracks.options) as output:
                stream = self.video.add_stream(output)
                with self.tracks.added_to(output, stream) as others:
                    with keeping_priority():
                        output.start_encoding()
                    audit.expect(list(output.streams))
                    video = self._packets(pieces, stream)
                    for packet in heapq.merge(video, others, key=_decoding_time):
                        audit.add(packet)
                        output.mux(packet)
            frames, end, differences = audit.compare(result)
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise
            raise OutputError(
                f"{self.source.name}: its tracks cannot be written as {kind.muxer} "
                f"({error.strerror}); the upscaled pieces are kept in {result.parent}"
            ) from error
        self.compare_with_source(frames, end)
        self.source.damage += [*self.tracks.losses, *differences]

    def _check_options(self) -> None:
        codec = self.video.codec
        try:
            with complaints() as said, self._encoder() as encoder:
                unused = unused_by(encoder, codec.options)
        except (av.FFmpegError, ValueError) as error:
            self._blame_memory(error)
            said, unused = said or [str(getattr(error, "strerror", error))], []
        if unused:
            raise SettingError(
                f"{codec.encoder} has no option {unused[0]!r}; "
                f"ffmpeg -h encoder={codec.encoder} lists those that --encoder-option takes"
            )
        if said:
            given = " ".join(map("=".join, codec.options))
            raise SettingError(f"{codec.encoder} does not take {given} ({said[0].rstrip('.')})")

    def _blame_memory(self, error: Exception) -> None:
        """Encoders give one error for everything, so see whether their memory is to be had."""
        needed = _LEAST_MEMORY + math.prod(self.geometry.frame) * _MOST_MEMORY_PER_PIXEL
        if not isinstance(error, MemoryError):
            with suppress(OSError), mmap.mmap(-1, needed, access=mmap.ACCESS_COPY):
                return
        raise OutputError(
            f"{self.source.name}: there is too little memory to encode "
            f"{size_text(self.geometry.frame)}; free some, or choose a smaller size"
        ) from error

    @contextmanager
    def _encoder(self) -> Iterator[av.VideoCodecContext]:
        """An open encoder, set up for the container by writing a header that is thrown away."""
        with av.open(BytesIO(), "w", self.video.container.muxer) as container:
            stream = self.video.add_stream(container)
            with keeping_priority():
                container.start_encoding()
            yield stream.codec_context

    def _packets(self, pieces: Sequence[Path], stream: av.VideoStream) -> Iterator[Packet]:
        # One delay for the whole video keeps decoding times rising across the joins.
        headers = (each for path in pieces for each in read_records(path, with_data=False))
        delay = max(record.decode_time - record.time for record in headers)
        earliest = -math.inf
        for record in (each for path in pieces for each in read_records(path)):
            late = int(
                max(earliest - record.decode_time, 0)
            )  # two frames can share one of AVI's ticks
            earliest = record.decode_time + late + 1
            packet: Packet = av.Packet(record.data)
            packet.stream, packet.time_base = stream, self.video.tick
            packet.pts, packet.dts = record.time + late, record.decode_time + late - delay
            packet.duration, packet.is_keyframe = record.duration, record.key
            yield packet


class _PieceWriter:
    def __init__(
        self, encoder: av.VideoCodecContext, file: BinaryIO, video: encoders.VideoSettings
    ) -> None:
        self._encoder, self._file, self._video = encoder, file, video
        self._durations: dict[int, int] = {}
        self._decode_times: deque[int] = deque()
        self._latest: int | None = None
        self._uneven = False

    def write(self, picture: Picture, number: int) -> None:
        tick, usual = self._video.tick, 1 / self._video.rate
        frame = to_frame(picture, self._encoder.pix_fmt)
        for tag in ("colorspace", "color_range", "color_primaries", "color_trc"):
            setattr(frame, tag, getattr(self._encoder, tag))  # ProRes reads them from the frame
        time = round(picture.time / tick)
        time = self._latest = time if self._latest is None else max(time, self._latest + 1)
        frame.pts, frame.time_base = time, tick
        self._decode_times.append(time)
        self._durations[time] = max(round((picture.time + picture.duration) / tick) - time, 1)
        self._uneven |= abs(picture.duration - usual) > 0.0015
        # MP4 times packets in decoding order. So an uneven video must decode its last frame last,
        # and no frame should be reordered across a long pause.
        if picture.last and self._uneven:
            frame.pict_type = PictureType.I
        elif picture.duration > 8 * usual and number and self._video.codec.family == "h264":
            frame.pict_type = PictureType.P if len(self._decode_times) > 1 else PictureType.NONE
        self.store(self._encoder.encode(frame))

    def store(self, packets: Sequence[Packet]) -> None:
        for packet in packets:
            assert packet.pts is not None
            duration, decode_time = self._durations.pop(packet.pts), self._decode_times.popleft()
            record = Record(packet.pts, duration, decode_time, packet.is_keyframe, bytes(packet))
            write_record(self._file, record)


def _fine_tick(source: Description) -> Fraction:
    """The source's tick, divided until an offset against the sound can be kept as well."""
    tick = Fraction(1, source.tick.denominator)
    if tick.denominator > 10**6:
        return Fraction(1, 90000)
    return tick / math.ceil(10000 / tick.denominator)


def _decoding_time(packet: Packet) -> float:
    return (packet.dts or 0) * float(packet.time_base)
