"""Reading a finished output back, to compare it with what was meant to be in it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from av.stream import Stream

from vsr.media.formats import AVI, MATROSKA, WEBM, Format
from vsr.media.pyav import open_input
from vsr.media.read.clocks import Packet, stamp_of
from vsr.media.read.demux import is_poster

LEAST_DIFFERENCE = 0.15  # seconds; codecs pad their ends, and not every format stores durations
_REGROUPED = ("pcm_", "pgssub", "dvbsub")  # their packets are joined or split on the way


@dataclass
class Tally:
    """A track's packets, and the seconds that they span."""

    packets: int = 0
    begin: float = math.inf
    end: float = -math.inf

    def add(self, packet: Packet) -> None:
        tick, stamp = float(packet.time_base), stamp_of(packet)
        time = self.end if stamp is None else stamp * tick
        self.packets += 1
        self.begin = min(self.begin, time)
        self.end = max(self.end, time + (packet.duration or 0) * tick)


class Audit:
    """Is shown each packet on its way into a file of that `container`."""

    def __init__(self, container: Format) -> None:
        self._format = container
        self._keeps_packets = container.is_quicktime or container in (MATROSKA, WEBM)
        self._written: dict[tuple[str, int], Tally] = defaultdict(Tally)
        self._names: dict[int, tuple[str, int]] = {}
        self._exact: set[tuple[str, int]] = set()

    def expect(self, streams: list[Stream]) -> None:
        self._names = _names(streams)
        for stream in streams:
            codec = stream.codec_context.name if stream.codec_context else ""
            if (
                self._keeps_packets
                and stream.index in self._names
                and not codec.startswith(_REGROUPED)
            ):
                self._exact.add(self._names[stream.index])

    def add(self, packet: Packet) -> None:
        if packet.stream.index in self._names and _counts(packet, self._format):
            self._written[self._names[packet.stream.index]].add(packet)

    def compare(self, result: Path) -> tuple[int, float | None, list[str]]:
        """The file's frames, when they end if it stores that, and what its other tracks lack."""
        stored = _read_back(result, self._format)
        film, written_film = stored["video", 1], self._written["video", 1]
        differences = []
        for (kind, number), written in self._written.items():
            found, name = stored[kind, number], f"{kind} track {number}"
            is_exact = (kind, number) in self._exact
            # A broadcast's track that begins late is not seen from the start of the file.
            if kind == "video" or (not found.packets and self._format.muxer == "mpegts"):
                continue
            if not found.packets or (is_exact and found.packets < written.packets):
                differences.append(
                    f"the output's {name} has {found.packets} of its {written.packets} packets"
                )
            elif kind == "audio" and self._format is not AVI:  # AVI stores no times
                end, planned = found.end - film.begin, written.end - written_film.begin
                if abs(end - planned) > LEAST_DIFFERENCE:
                    differences.append(
                        f"the output's {name} ends at {end:.2f} s, and should at {planned:.2f} s"
                    )
        # The other formats do not keep the duration of a last frame that is held.
        end = film.end - film.begin + written_film.begin
        return film.packets, end if self._keeps_packets else None, differences


def _counts(packet: Packet, container: Format) -> bool:
    """MP4 hides what lies before the start, and fills the gaps between cues with empty ones."""
    if not container.is_quicktime:
        return packet.size > 0
    is_shown = (packet.pts or 0) + max(packet.duration or 0, 1) > 0
    return is_shown and packet.size > 2 * (packet.stream.type == "subtitle")


def _read_back(path: Path, kind: Format) -> dict[tuple[str, int], Tally]:
    tallies: dict[tuple[str, int], Tally] = defaultdict(Tally)
    with open_input(path) as container:
        names = _names(list(container.streams))
        for packet in container.demux():
            if packet.stream.index in names and _counts(packet, kind) and not packet.is_discard:
                tallies[names[packet.stream.index]].add(packet)
    return tallies


def _names(streams: list[Stream]) -> dict[int, tuple[str, int]]:
    """Each track's kind and its number among those, which muxers keep where they add others."""
    names: dict[int, tuple[str, int]] = {}
    for kind in ("video", "audio", "subtitle"):
        own = (each for each in streams if each.type == kind and not is_poster(each))
        names |= {stream.index: (kind, number) for number, stream in enumerate(own, 1)}
    return names
