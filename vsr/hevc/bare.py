"""Damage in an HEVC stream that has no container."""

from collections import deque

from vsr.hevc.errors import DamagedStream, StreamError
from vsr.media.read.source import Source
from vsr.media.read.video import VideoSource


def note_hidden_damage(source: Source) -> None:
    """Parse a bare stream. With no index and no times, nothing else shows a lost start code."""
    if not isinstance(source, VideoSource) or source.format != "hevc" or source.path is None:
        return
    if source.reading.is_excerpt:
        return
    from vsr.hevc.files import read_pictures  # other input should not wait for Numba to load

    try:
        deque(read_pictures(source.path), maxlen=0)
    except DamagedStream as error:
        source.damage.append(str(error).removeprefix(f"{source.path}: "))
    except StreamError:
        return  # it uses a tool that the parser lacks, and may well be sound
