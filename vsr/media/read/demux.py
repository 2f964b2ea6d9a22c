"""Opening a video file, and reading its packets on one unbroken clock."""

import re
from collections.abc import Iterator
from fractions import Fraction
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, Any

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from vsr.errors import InputError, SettingError
from vsr.media.limits import check_input_size
from vsr.media.read.source import DEFAULT_RATE, Reading

if TYPE_CHECKING:
    Packet = av.Packet[Any]
else:
    Packet = av.Packet  # generic only in its stubs

RAW_SUFFIX = ".yuv"
_Y4M_SIGNATURE = b"YUV4MPEG2 "
_LONGEST_GAP, _LONGEST_STEP_BACK = 10, Fraction(1, 10)  # seconds
# FFmpeg draws text files as video, and follows playlists to other files.
_NOT_VIDEO = {"tty", "bin", "xbin", "adf", "idf", "concat", "hls", "dash"}


class Y4mPipe:
    """A pipe whose header has been checked, and which counts the bytes that it hands over."""

    def __init__(self, name: str, pipe: BufferedIOBase) -> None:
        if pipe.isatty():
            raise InputError(f"{name}: is a terminal; pipe y4m into it, or name a file")
        self._pipe, self._unread, self.position = pipe, pipe.readline(512), 0
        if not self._unread:
            raise InputError(f"{name}: the stream is empty")
        if not self._unread.startswith(_Y4M_SIGNATURE):
            raise InputError(f"{name}: not y4m; in ffmpeg, write it with -f yuv4mpegpipe")
        _check_y4m_size(name, self._unread)

    def read(self, count: int) -> bytes:
        data, self._unread = self._unread[:count] or self._pipe.read1(count), self._unread[count:]
        self.position += len(data)
        return data


def open_container(name: str, file: Path | Y4mPipe, reading: Reading) -> InputContainer:
    """The opened input. No name is taken for a protocol or a pattern."""
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    kind = "yuv4mpegpipe" if isinstance(file, Y4mPipe) else None
    if isinstance(file, Path):
        with file.open("rb") as opened:
            _check_y4m_size(name, opened.readline(512))
        if file.suffix.lower() == RAW_SUFFIX and not _is_y4m(file):
            kind, options = "rawvideo", _raw_options(name, reading)
    target = str(file.absolute()) if isinstance(file, Path) else file
    try:
        container = av.open(target, "r", kind, container_options=options, metadata_errors="replace")
    except av.FFmpegError as error:
        raise InputError(f"{name}: not a video, or an incomplete one") from error
    if container.format.name in _NOT_VIDEO:
        container.close()
        raise InputError(f"{name}: not a video")
    return container


def main_video(name: str, container: InputContainer) -> av.VideoStream:
    """The film, as opposed to cover art and thumbnails."""
    films = [each for each in container.streams.video if not is_poster(each)]
    if not films:
        raise InputError(f"{name}: the file has no video")
    if not (known := [each for each in films if each.codec_context is not None]):
        raise InputError(f"{name}: the video is in a format that cannot be decoded")
    stream = max(known, key=lambda each: each.width * each.height)
    check_input_size(name, (stream.height, stream.width))
    return stream


def is_poster(stream: Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def has_flag(container: InputContainer, flag: av.format.Flags) -> bool:
    return bool(container.format.flags & flag.value)  # type: ignore[operator]


def read_packets(container: InputContainer, damage: list[str] | None = None) -> Iterator[Packet]:
    """Every stream's packets, as far as the file can be read.

    The clock of a broadcast or a DVD can restart. There, later packets are moved up to follow on.
    """
    clock = _Clock() if has_flag(container, av.format.Flags.ts_discont) else None
    packets = container.demux()
    while True:
        try:
            packet = next(packets)
        except (StopIteration, IndexError):  # PyAV's flush fails on streams that appeared late
            return
        except av.FFmpegError as error:
            if damage is not None:
                damage.append(f"the file ended early: the rest cannot be read ({error.strerror})")
            return
        if packet.size:
            yield packet if clock is None else clock.mend(packet)


class _Clock:
    def __init__(self) -> None:
        self._latest_offset = Fraction(0)
        self._offsets: dict[int, Fraction] = {}
        self._spans: dict[int, tuple[Fraction, Fraction]] = {}

    def mend(self, packet: Packet) -> Packet:
        index, tick = packet.stream.index, packet.time_base
        offset = self._latest_offset
        if packet.stream.type in ("video", "audio"):
            offset = self._offsets.setdefault(index, offset)
            if packet.dts is not None:
                offset = self._offsets[index] = self._follow(index, packet.dts * tick, offset)
                begin = packet.dts * tick + offset
                self._spans[index] = begin, begin + (packet.duration or 1) * tick
        shift_packet(packet, offset)
        return packet

    def _follow(self, index: int, time: Fraction, offset: Fraction) -> Fraction:
        begin, end = self._spans.get(index, (time + offset, time + offset))
        if begin - _LONGEST_STEP_BACK <= time + offset <= end + _LONGEST_GAP:
            return offset
        # Streams that jump together take the same offset, and so stay in step.
        if offset == self._latest_offset or abs(time + self._latest_offset - end) > _LONGEST_GAP:
            self._latest_offset = end - time
        return self._latest_offset


def shift_packet(packet: Packet, seconds: Fraction) -> None:
    """Make a packet later."""
    if seconds:
        ticks = round(seconds / packet.time_base)
        packet.pts = None if packet.pts is None else packet.pts + ticks
        packet.dts = None if packet.dts is None else packet.dts + ticks


def _is_y4m(file: Path) -> bool:
    with file.open("rb") as opened:
        return opened.read(len(_Y4M_SIGNATURE)) == _Y4M_SIGNATURE


def _check_y4m_size(name: str, header: bytes) -> None:
    sides = dict(re.findall(rb" ([WH])([0-9]+)", header))
    if header.startswith(_Y4M_SIGNATURE) and len(sides) == 2:
        check_input_size(name, (int(sides[b"H"]), int(sides[b"W"])))


def _raw_options(name: str, reading: Reading) -> dict[str, str]:
    if reading.raw_size is None:
        raise InputError(f"{name}: raw YUV does not state its size; give it with --input-size WxH")
    check_input_size(name, reading.raw_size)
    if reading.raw_format not in av.video.format.names:
        raise SettingError(
            f"unknown --input-format {reading.raw_format!r}; use FFmpeg's name, as in yuv420p10le"
        )
    return {
        "video_size": f"{reading.raw_size[1]}x{reading.raw_size[0]}",
        "pixel_format": reading.raw_format,
        "framerate": str(reading.rate or DEFAULT_RATE),
    }
