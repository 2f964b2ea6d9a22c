"""Luma through a real encoder and back, in memory."""

from collections.abc import Sequence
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
    """`encode`, then `decode`."""
    _, height, width = luma.shape
    packets = encode(luma, codec, crf=crf, qp=qp, preset=preset)
    return np.stack([plane[:height, :width] for _, plane in decode(packets, codec)])


def encode(
    luma: NDArray[np.uint8],
    codec: str,
    *,
    crf: float | None = None,
    qp: int | None = None,
    preset: str = "medium",
    parameters: str = "",
) -> list[bytes]:
    """`[T, H, W]` as 4:2:0 video with grey chroma: one Annex B packet for each picture.

    Small and odd sides are padded. `parameters` are the encoder's own, as in `keyint=1:no-sao=1`.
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
        options["x265-params"] = f"log-level=none:pools=none:frame-threads=1:{parameters}"
    elif parameters:
        options["x264-params"] = parameters
    encoder.options = options

    chroma = np.full((encoder.height // 2, encoder.width), 128, np.uint8)
    packets = []
    for index, plane in enumerate(padded):
        frame = av.VideoFrame.from_ndarray(np.concatenate([plane, chroma]), format="yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    return [bytes(packet) for packet in [*packets, *encoder.encode(None)]]


def decode(packets: Sequence[bytes], codec: str) -> list[tuple[int, NDArray[np.uint8]]]:
    """The frames of `encode` in the order shown: the index of each one's packet, and its luma."""
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count = 1
    frames = []
    for index, data in enumerate(packets):
        packet = av.Packet(data)
        packet.pts = index
        frames += decoder.decode(packet)
    return [
        (frame.pts or 0, frame.to_ndarray()[: frame.height].astype(np.uint8))
        for frame in [*frames, *decoder.decode(None)]
    ]
