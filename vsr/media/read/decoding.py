"""From packets to frames whose times only go forward."""

import heapq
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import av

from vsr.media.quantisers import EXPORT_QUANTISERS
from vsr.media.read.demux import Packet

DAMAGED_FRAMES = "the video is damaged: some frames are missing or have errors"
_LEAST_STEP = Fraction(1, 1000)  # what Matroska can still tell apart
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


class Timed(NamedTuple):
    """A frame, in seconds on the file's clock."""

    frame: av.VideoFrame
    time: Fraction
    duration: Fraction
    #: What the bitstream said when the frame came out.
    pixel_aspect: Fraction


def decode(
    stream: av.VideoStream,
    packets: Iterable[Packet],
    *,
    rate: Fraction,
    use_timestamps: bool,
    damage: list[str],
) -> Iterator[Timed]:
    """Every frame that can be decoded. Those without a time follow on at `rate`."""
    decoder, tick = _decoder(stream), stream.time_base or 1 / rate
    if not decoder.is_open:
        decoder.options = {**decoder.options, **EXPORT_QUANTISERS}
    # AVI stamps H.264 and HEVC in decoding order: the times are right, but on the wrong frames.
    misordered = stream.container.format.name == "avi" and decoder.name in ("h264", "hevc")
    stamps: list[int] = []
    previous: Timed | None = None
    for packet in chain((each for each in packets if each.stream.index == stream.index), [None]):
        if misordered and packet is not None and packet.dts is not None:
            heapq.heappush(stamps, packet.dts)
        try:
            frames = decoder.decode(packet)
            broken = any(frame.is_corrupt for frame in frames)
        except av.FFmpegError:
            frames, broken = [], True
        # A recording may begin between key frames, which is no damage.
        if broken and previous is not None and DAMAGED_FRAMES not in damage:
            damage.append(DAMAGED_FRAMES)
        for frame in frames:
            stamp = heapq.heappop(stamps) if stamps else frame.pts
            if stamp is None or not use_timestamps:
                time = previous.time + previous.duration if previous else Fraction(0)
            else:
                time = stamp * tick
            if previous is not None and time <= previous.time:
                time = previous.time + _LEAST_STEP
            stated = frame.duration * tick if use_timestamps and not misordered else 0
            # A coarse clock rounds the duration, where the rate still has it exactly.
            duration = stated if stated > 0 and abs(stated - 1 / rate) >= tick else 1 / rate
            aspect = decoder.sample_aspect_ratio or Fraction(1)
            yield (previous := Timed(frame, time, Fraction(duration), aspect))


def _decoder(stream: av.VideoStream) -> av.VideoCodecContext:
    tags = {key.lower(): value for key, value in stream.metadata.items()}
    name = _ALPHA_DECODERS.get(stream.codec_context.name)
    if name is None or tags.get("alpha_mode") != "1":
        return stream.codec_context
    decoder = av.CodecContext.create(name, "r")  # FFmpeg's own decoders ignore WebM's alpha
    assert isinstance(decoder, av.VideoCodecContext)
    return decoder
