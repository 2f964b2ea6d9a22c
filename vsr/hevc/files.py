"""Side information from files: raw streams, MP4, Matroska and transport streams."""

from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

from vsr.errors import InputError
from vsr.hevc.errors import DamagedStream, StreamError, UnsupportedStream
from vsr.hevc.picture import CodedPicture
from vsr.hevc.stream import StreamParser
from vsr.media.picture import Plane
from vsr.media.read.bitstream import Bitstream

_MOST_HELD = 40  # pictures; the standard lets a decoder hold 16, and some are never shown


class ParsedFrame(NamedTuple):
    """Decoded luma as it is stored, and what is known of its coding."""

    luma: Plane
    picture: CodedPicture | None
    qp: float | None


def read_pictures(path: Path) -> Generator[CodedPicture, None, None]:
    """Every coded picture of an HEVC file, in coding order. Nothing is decoded."""
    with Bitstream(path) as bitstream:
        if bitstream.codec != "hevc":
            raise InputError(f"{path}: the video is {bitstream.codec}, not HEVC")
        parser, found = StreamParser(), False
        try:
            for packet in bitstream.packets(decode=False):
                for picture in parser.feed(packet.data):
                    found = True
                    yield picture
            parser.finish()
            if not found:
                raise DamagedStream("it holds no whole picture")
        except StreamError as error:
            raise error.in_file(path) from None


def read_frames(path: Path, problems: list[StreamError]) -> Generator[ParsedFrame, None, None]:
    """The frames of a video in any codec, in the order shown.

    HEVC frames have their picture, unless it cannot be parsed: the first reason goes to `problems`.
    They have their mean QP, as do those of H.264, VP9 and the MPEG-2 family.
    """
    with Bitstream(path) as bitstream:
        parser = StreamParser() if bitstream.codec == "hevc" else None
        held: dict[int, CodedPicture] = {}
        for packet in bitstream.packets(decode=True):
            try:
                if parser and (pictures := list(parser.feed(packet.data))):
                    held[packet.number] = pictures[0]
            except StreamError as error:
                problems += [] if problems else [error.in_file(path)]
                parser = None if isinstance(error, UnsupportedStream) else parser
            held.pop(packet.number - _MOST_HELD, None)
            for frame in packet.frames:
                picture = held.pop(frame.packet, None)
                if picture is None or picture.levels[picture.window].shape != frame.luma.shape:
                    yield ParsedFrame(frame.luma, None, frame.qp)
                else:
                    yield ParsedFrame(frame.luma, picture, picture.mean_qp)
