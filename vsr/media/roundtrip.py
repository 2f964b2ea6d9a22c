"""Luma through a real encoder and back, in memory."""

from fractions import Fraction

import av
import numpy as np
from numpy.typing import NDArray

from vsr.errors import SettingError, unknown_name

ENCODERS = {"h264": "libx264", "hevc": "libx265"}
_LEAST_SIDE = 64  # x265 wants one whole coding tree unit
_RATE = 25  # CRF depends on the frame rate


def check_level(codec: str, crf: float | None, qp: int | None) -> None:
    """Refuse an unknown codec, or anything but one level within the codec's range."""
    if codec not in ENCODERS:
        raise unknown_name("codec", codec, ENCODERS)
    level = crf if qp is None else qp
    if (crf is None) == (qp is None):
        raise SettingError(f"{codec} needs one level, as in {codec}:crf=23 or {codec}:qp=25")
    if not isinstance(level, int | float) or not 0 <= level <= 51:
        raise SettingError(f"the {codec} level must be a number from 0 to 51, got {level!r}")


def roundtrip(
    luma: NDArray[np.uint8],
    codec: str,
    *,
    crf: float | None = None,
    qp: int | None = None,
    preset: str = "medium",
) -> NDArray[np.uint8]:
    """Encode `[T, H, W]` as 4:2:0 video with grey chroma, and decode it again.

    One thread does the work, so the result does not depend on the number of cores.
    """
    check_level(codec, crf, qp)
    _, height, width = luma.shape
    extra_rows, extra_columns = (max(_LEAST_SIDE - side, side % 2) for side in (height, width))
    padded = np.pad(luma, ((0, 0), (0, extra_rows), (0, extra_columns)), mode="edge")

    encoder = av.CodecContext.create(ENCODERS[codec], "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.height, encoder.width = padded.shape[1:]
    encoder.pix_fmt = "yuv420p"
    encoder.framerate = Fraction(_RATE)
    encoder.time_base = Fraction(1, _RATE)
    encoder.thread_count = 1
    options = {"preset": preset} | ({"crf": str(crf)} if qp is None else {"qp": str(int(qp))})
    if codec == "hevc":
        options["x265-params"] = "log-level=none:pools=none:frame-threads=1"
    encoder.options = options

    chroma = np.full((encoder.height // 2, encoder.width), 128, np.uint8)
    packets = []
    for index, plane in enumerate(padded):
        frame = av.VideoFrame.from_ndarray(np.concatenate([plane, chroma]), format="yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    packets += encoder.encode(None)

    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count = 1
    decoded = [frame for packet in [*packets, None] for frame in decoder.decode(packet)]
    return np.stack([frame.to_ndarray()[:height, :width] for frame in decoded]).astype(np.uint8)
