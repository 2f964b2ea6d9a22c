"""Everything in a file besides the film: which parts an output can keep, and copying them."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import islice
from typing import Any, Literal

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from vsr.media.formats import MATROSKA, MP4, WEBM, Format
from vsr.media.read.clocks import Packet
from vsr.media.read.demux import DEEP_PROBE, has_unlisted_tracks, is_poster, read_packets
from vsr.media.read.source import Source
from vsr.media.read.video import VideoSource
from vsr.media.write.carry.carriers import AudioConverter, Carrier, Copier, SubtitleConverter
from vsr.media.write.carry.metadata import (
    chapters_of,
    copy_tags,
    has_phone_tags,
    lasting,
    with_phone_keys,
)
from vsr.media.write.carry.track_packets import carried_packets

Action = Literal["copy", "convert", "attach", "drop"]

_COVERS = {"mjpeg": ("cover.jpg", "image/jpeg"), "png": ("cover.png", "image/png")}
_PACKETS_TRIED = 300  # TrueHD can be decoded only from one packet in 128


class Tracks:
    """The plan for a source's sound, subtitles, chapters, attachments and tags in one format."""

    def __init__(self, source: Source, container: Format) -> None:
        self._source = source if isinstance(source, VideoSource) and not source.is_pipe else None
        self._format = container
        self._actions: dict[int, Action] = {}
        self.notices: list[str] = []
        #: The muxer's.
        self.options = container.options
        #: What could not be carried over after all, once the packets have been taken.
        self.losses: list[str] = []
        self._undecodable: set[int] = set()
        if self._source is None:
            return
        with self._source.opened(deep=self._source.has_late_tracks) as opened:
            for stream in _others(opened, self._source):
                action = self._actions[stream.index] = self._choose(stream)
                if action == "convert":
                    audio = stream.type == "audio"
                    codec = container.audio_encoder if audio else container.subtitle_encoder
                    self.notices.append(f"{_label(stream)} is converted to {codec}")
                elif action == "drop":
                    self.notices.append(f"{_label(stream)} is dropped: {self._why(stream)}")
            if opened.chapters() and not container.chapters:
                self.notices.append(f"the chapters are dropped: {container.muxer} has none")
            if has_phone_tags(opened):
                self._plan_phone_tags(opened)
            if self._source.has_late_tracks and _hides_tracks(opened):
                self.notices.append(
                    f"tracks that begin after the first {DEEP_PROBE >> 20} MB are dropped; "
                    "to keep them, remux the file as Matroska first"
                )

    @property
    def loses_nothing(self) -> bool:
        return not self.notices

    @contextmanager
    def added_to(self, output: OutputContainer, video: Stream) -> Iterator[Iterator[Packet]]:
        """Add the streams and tags to `output`, and give their packets, on the output's clock."""
        if (source := self._source) is None:
            yield iter(())
            return
        with source.opened(deep=source.has_late_tracks) as opened:
            tags = lasting(opened.metadata)
            output.metadata.update(
                tags if self.options is self._format.options else with_phone_keys(tags)
            )
            copy_tags(opened.streams[source.stream_index], video)
            if source.reading.start:  # it would name the wrong frame
                video.metadata.pop("timecode", None)
                output.metadata.pop("timecode", None)
            if self._format.chapters:
                output.set_chapters(list(chapters_of(opened, source)))
            carriers = {}
            for index, action in self._actions.items():
                if action in ("copy", "convert"):
                    carriers[index] = self._carrier(action, opened.streams[index], output)
                    copy_tags(opened.streams[index], carriers[index].stream)
            self._attach_covers(source, output)
            yield self._packets(opened, source, carriers) if carriers else iter(())

    def _plan_phone_tags(self, opened: InputContainer) -> None:
        copied = (opened.streams[i] for i, action in self._actions.items() if action == "copy")
        if self._format.is_quicktime and not any(map(is_poster, copied)):  # it would be lost
            self.options = {"movflags": self.options["movflags"] + "+use_metadata_tags"}
        elif self._format not in (MATROSKA, WEBM):
            self.notices.append("the phone's tags, such as place and date, are dropped; try .mkv")

    def _choose(self, stream: Stream) -> Action:
        kind, codec = self._format, _codec(stream)
        if stream.type == "attachment":
            return "copy" if kind is MATROSKA and self._works("copy", stream) else "drop"
        if is_poster(stream) and codec in _COVERS:
            return "attach" if kind is MATROSKA else "copy" if kind is MP4 else "drop"
        if stream.type not in ("audio", "subtitle") or stream.codec_context is None:
            return "drop"
        allowed = kind.audio if stream.type == "audio" else kind.subtitles
        if (allowed is None or codec in allowed) and self._works("copy", stream):
            return "copy"
        if stream.type == "audio" and not self._decodes(stream.index):
            self._undecodable.add(stream.index)
            return "drop"
        is_text = stream.codec_context.codec.text_sub
        convertible = stream.type == "audio" or (kind.subtitle_encoder and is_text)
        return "convert" if convertible and self._works("convert", stream) else "drop"

    def _decodes(self, index: int) -> bool:
        """Whether any of a track's first packets gives sound. An empty track passes."""
        assert self._source is not None
        with self._source.opened(deep=self._source.has_late_tracks) as opened:
            own = (each for each in read_packets(opened) if each.stream.index == index)
            empty = True
            for packet in islice(own, _PACKETS_TRIED):
                empty = False
                with suppress(av.FFmpegError):
                    if packet.decode():
                        return True
            return empty

    def _works(self, action: Action, stream: Stream) -> bool:
        """Whether a header can be written. FFmpeg accepts some streams and then fails on them."""
        try:
            with av.open(BytesIO(), "w", self._format.muxer) as trial:
                if stream.type == "attachment":
                    trial.add_stream("flac")
                copy_tags(stream, self._carrier(action, stream, trial).stream)
                trial.start_encoding()
        except (av.FFmpegError, ValueError):
            return False
        return True

    def _why(self, stream: Stream) -> str:
        if stream.type == "video" and not is_poster(stream):
            return "only one video track is upscaled"
        if stream.index in self._undecodable:
            return "it cannot be decoded, so it may be damaged" + "; .mkv can hold it as it is" * (
                self._format is not MATROSKA
            )
        if stream.type in ("audio", "subtitle") and stream.codec_context is None:
            return "its format cannot be read"
        if stream.type == "data" or self._format is MATROSKA:
            return "it cannot be copied"
        return f"{self._format.muxer} cannot hold it; try .mkv"

    def _carrier(self, action: Action, stream: Any, output: OutputContainer) -> Carrier:
        if action == "copy":
            return Copier(stream, output)
        if stream.type == "audio":
            return AudioConverter(stream, output, self._format.audio_encoder)
        assert self._format.subtitle_encoder is not None
        return SubtitleConverter(stream, output, self._format.subtitle_encoder)

    def _attach_covers(self, source: VideoSource, output: OutputContainer) -> None:
        for index in (index for index, action in self._actions.items() if action == "attach"):
            with source.opened() as opened:
                stream = opened.streams[index]
                name, kind = _COVERS[_codec(stream)]
                data = bytes(next(opened.demux(stream)))
                output.add_attachment(lasting(stream.metadata).get("filename", name), kind, data)

    def _packets(
        self, opened: InputContainer, source: VideoSource, carriers: dict[int, Carrier]
    ) -> Iterator[Packet]:
        yield from carried_packets(opened, source, carriers, self._format)
        self.losses = []
        for index, carrier in carriers.items():
            yield from carrier.finish()
            if carrier.lost:
                label = _label(opened.streams[index])
                self.losses.append(f"{label} is damaged: {carrier.lost} of its packets are missing")


def all_dropped(source: Source, kind: str) -> list[str]:
    """The notice for an output that holds nothing but pictures."""
    if not isinstance(source, VideoSource) or source.is_pipe:
        return []
    with source.opened(deep=source.has_late_tracks) as opened:
        lost = [*map(_label, _others(opened, source)), *["the chapters"] * bool(opened.chapters())]
    return [f"{kind} holds only pictures; dropped: {', '.join(lost)}"] if lost else []


def _hides_tracks(container: InputContainer) -> bool:
    deque(read_packets(container), maxlen=0)
    return has_unlisted_tracks(container)


def _others(container: InputContainer, source: VideoSource) -> Iterator[Stream]:
    for stream in container.streams:
        # The muxer makes timecode and chapter tracks afresh, from the tags and the chapters.
        is_chapters = stream.type == "data" and stream.name == "bin_data" and container.chapters()
        rebuilt = stream.type == "data" and ("timecode" in stream.metadata or is_chapters)
        if stream.index != source.stream_index and not rebuilt:
            yield stream


def _codec(stream: Stream) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else ""


def _label(stream: Stream) -> str:
    kind = "cover picture" if is_poster(stream) else stream.type
    track = "" if kind in ("cover picture", "attachment") else " track"
    details = [stream.metadata.get("filename") or _codec(stream), stream.language]
    known = ", ".join(each for each in details if each and each != "und" and each.isprintable())
    return f"{kind}{track} {stream.index}" + (f" ({known})" if known else "")
