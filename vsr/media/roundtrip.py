"""Luma alone through a real encoder and back, in memory."""

from collections.abc import Sequence

import numpy as np

from vsr.media import codecs
from vsr.media.codecs import Planes, check_level, decode_planes, decoded_frames, encode

__all__ = ["check_level", "decode", "encode", "roundtrip"]

#: FFmpeg's encoder for each codec.
ENCODERS = {codec: encoder.name for codec, encoder in codecs.ENCODERS.items()}


def roundtrip(
    luma: Planes,
    codec: str,
    *,
    crf: float | None = None,
    qp: int | None = None,
    preset: str = "medium",
) -> Planes:
    """`encode`, then `decode`."""
    packets = encode(luma, codec, crf=crf, qp=qp, preset=preset)
    return decode_planes(packets, codec, (luma.shape[1], luma.shape[2])).luma


def decode(packets: Sequence[bytes], codec: str) -> list[tuple[int, Planes]]:
    """The frames of `encode` in the order shown: the index of each one's packet, and its luma."""
    return [
        (frame.pts or 0, frame.to_ndarray()[: frame.height].astype(np.uint8))
        for frame in decoded_frames(list(packets), codec)
    ]
