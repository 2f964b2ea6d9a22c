"""One number for how coarsely an H.264 or HEVC file was quantised."""

from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

from vsr.errors import InputError
from vsr.hevc.errors import DamagedStream
from vsr.media.read.bitstream import Bitstream, CodedPacket

_PLACES = (0.0, 0.3, 0.6)  # shares of the duration; films open on black
_FRAMES_AT_EACH = 24


def estimate_qp(path: Path) -> float | None:
    """The mean QP of a sample of frames, or None for other codecs and files that cannot be read.

    Each frame counts by its bytes. Encoders spend a low QP on the frames that others copy from,
    and the high QP of a frame that only copies says little about what the viewer sees.
    """
    samples: list[tuple[float, int]] = []
    with suppress(InputError, OSError):
        for place in _PLACES:
            with Bitstream(path) as bitstream:
                if bitstream.codec not in ("h264", "hevc") or (place and not bitstream.seek(place)):
                    break
                is_hevc = bitstream.codec == "hevc"
                with closing(bitstream.packets(decode=not is_hevc)) as packets:
                    found = _parsed(packets) if is_hevc else _exported(packets)
                    samples += islice(found, _FRAMES_AT_EACH)
    total = sum(size for _, size in samples)
    return sum(qp * size for qp, size in samples) / total if total else None


def _parsed(packets: Iterator[CodedPacket]) -> Iterator[tuple[float, int]]:
    from vsr.hevc.stream import StreamParser  # H.264 input should not wait for Numba to load

    parser = StreamParser()
    for packet in islice(packets, 20 * _FRAMES_AT_EACH):
        with suppress(DamagedStream):
            yield from ((picture.mean_qp, packet.size) for picture in parser.feed(packet.data))


def _exported(packets: Iterator[CodedPacket]) -> Iterator[tuple[float, int]]:
    sizes = {}
    for packet in islice(packets, 20 * _FRAMES_AT_EACH):
        sizes[packet.number] = packet.size
        yield from (
            (frame.qp, sizes.get(frame.packet, 0))
            for frame in packet.frames
            if frame.qp is not None
        )
