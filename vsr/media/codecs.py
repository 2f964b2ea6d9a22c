"""Frames through any of the encoders that old and new footage has met, and back, in memory."""

import os
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import av
import cv2
import numpy as np
from numpy.typing import NDArray

from vsr.errors import SettingError, unknown_name
from vsr.media.priority import keeping_priority
from vsr.media.quantisers import EXPORT_QUANTISERS, frame_quantiser

Planes = NDArray[np.uint8]

_LEAST_SIDE = 64  # x265 wants one whole coding tree unit
_LEAST_HEVC_WIDTH = 72  # and in a picture only one unit wide, it reads memory that it never wrote
_AVX_512 = 13  # OpenCV's number for it
# x264's AVX-512 code gives other frames from one run to the next.
_X264_INSTRUCTIONS = "asm=AVX2:" if cv2.checkHardwareSupport(_AVX_512) else ""
_RATE = 25  # CRF depends on the frame rate
# By the first byte of a NAL unit.
_IS_SLICE = {"h264": lambda byte: 1 <= byte & 31 <= 5, "hevc": lambda byte: byte >> 1 < 32}


class Encoder(NamedTuple):
    """FFmpeg's names for one codec, the levels that it takes, and what its sides must divide by."""

    name: str
    decoder: str
    crf: tuple[int, int] | None = None
    qp: tuple[int, int] | None = None
    multiple: int = 2


#: For the MPEG-2 family and JPEG, `qp` is FFmpeg's `-q:v`.
ENCODERS = {
    "h264": Encoder("libx264", "h264", crf=(0, 51), qp=(0, 51)),
    "hevc": Encoder("libx265", "hevc", crf=(0, 51), qp=(0, 51)),
    "vp9": Encoder("libvpx-vp9", "vp9", crf=(0, 63)),
    "av1": Encoder("libsvtav1", "libdav1d", crf=(1, 63)),
    "mpeg2": Encoder("mpeg2video", "mpeg2video", qp=(1, 31)),
    "mpeg4": Encoder("mpeg4", "mpeg4", qp=(1, 31)),
    "h263": Encoder("h263p", "h263", qp=(1, 31), multiple=4),
    "mjpeg": Encoder("mjpeg", "mjpeg", qp=(1, 31)),
}
X264_PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)


class Decoded(NamedTuple):
    """Luma `[T, H, W]`, 4:2:0 chroma `[T, 2, h, w]`, and each frame's QP or None."""

    luma: Planes
    chroma: Planes
    quantisers: list[float | None]


def check_level(codec: str, crf: float | None, qp: int | None) -> None:
    """Refuse an unknown codec, or anything but one level within the codec's range."""
    if codec not in ENCODERS:
        raise unknown_name("codec", codec, ENCODERS)
    ranges = {"crf": ENCODERS[codec].crf, "qp": ENCODERS[codec].qp}
    key, level = ("crf", crf) if qp is None else ("qp", qp)
    if (crf is None) == (qp is None) or not (limits := ranges[key]):
        examples = (f"{codec}:{k}={v}" for k, v in (("crf", 23), ("qp", 25)) if ranges[k])
        raise SettingError(f"{codec} needs one level, as in {' or '.join(examples)}")
    if not isinstance(level, int | float) or not limits[0] <= level <= limits[1]:
        raise SettingError(
            f"the {codec} level must be a number from {limits[0]} to {limits[1]}, got {level!r}"
        )


def check_preset(preset: str) -> None:
    """Refuse anything but the presets of x264."""
    if preset not in X264_PRESETS:
        raise unknown_name("preset", str(preset), X264_PRESETS)


def encode(
    luma: Planes,
    codec: str,
    *,
    crf: float | None = None,
    qp: int | None = None,
    preset: str = "medium",
    parameters: str = "",
    chroma: Planes | None = None,
    options: Mapping[str, str] | None = None,
) -> list[bytes]:
    """`[T, H, W]` as 4:2:0 video, by default with grey chroma: one packet for each picture.

    Small and odd sides are padded. `parameters` are those of x264 or x265, as in
    `keyint=1:no-sao=1`, and `options` are FFmpeg's. One thread does the work, so the result does
    not depend on the number of cores.
    """
    check_level(codec, crf, qp)
    check_preset(preset)
    multiple = ENCODERS[codec].multiple
    height, width = (max(side + -side % multiple, _LEAST_SIDE) for side in luma.shape[1:])
    width = max(width, _LEAST_HEVC_WIDTH) if codec == "hevc" else width
    if chroma is None:
        chroma = np.full((len(luma), 2, 1, 1), 128, np.uint8)
    luma, chroma = _padded(luma, height, width), _padded(chroma, height // 2, width // 2)

    os.environ.setdefault("SVT_LOG", "1")  # errors only; it has no option for this
    encoder = av.CodecContext.create(ENCODERS[codec].name, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.height, encoder.width, encoder.pix_fmt = height, width, "yuv420p"
    encoder.framerate, encoder.time_base = Fraction(_RATE), Fraction(1, _RATE)
    encoder.thread_count = 1
    encoder.options = _options(codec, crf, qp, preset, parameters) | dict(options or {})

    with keeping_priority():
        encoder.open()

    packets = []
    for index, planes in enumerate(zip(luma, chroma, strict=True)):
        frame = frame_420(*planes)
        frame.pts = index
        packets += encoder.encode(frame)
    return [bytes(packet) for packet in [*packets, *encoder.encode(None)]]


def picture_bytes(packets: list[bytes], codec: str) -> int:
    """The size of what `encode` made, without the parameter sets and messages of H.264 and HEVC.

    x264 and x265 write their settings there as text, which would outweigh a short clip.
    """
    if codec not in _IS_SLICE:
        return sum(map(len, packets))
    units = re.split(b"\0?\0\0\1", b"".join(packets))
    return sum(len(unit) for unit in units if unit and _IS_SLICE[codec](unit[0]))


def decoded_frames(packets: list[bytes], codec: str) -> list[av.VideoFrame]:
    """The frames of `encode` in the order shown. Each one's `pts` is the index of its packet."""
    decoder = av.CodecContext.create(ENCODERS[codec].decoder, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count, decoder.options = 1, dict(EXPORT_QUANTISERS)
    frames = []
    for index, data in enumerate(packets):
        packet = av.Packet(data)
        packet.pts = index
        frames += decoder.decode(packet)
    return [*frames, *decoder.decode(None)]


def decode_planes(packets: list[bytes], codec: str, size: tuple[int, int]) -> Decoded:
    """What `encode` made of frames of `size`, without its padding."""
    frames, (height, width) = decoded_frames(packets, codec), size
    luma, chroma = planes_420(frames)
    quantisers: list[float | None] = []
    for frame in frames:  # MPEG-2 exports none for the last frame
        quantisers.append(frame_quantiser(frame) or (quantisers[-1] if quantisers else None))
    return Decoded(
        luma[:, :height, :width].copy(),
        chroma[..., : (height + 1) // 2, : (width + 1) // 2].copy(),
        quantisers,
    )


def frame_420(luma: Planes, chroma: Planes) -> av.VideoFrame:
    """From `[H, W]` and `[2, H / 2, W / 2]`."""
    stacked = np.concatenate([luma, chroma.reshape(-1, luma.shape[1])])
    return av.VideoFrame.from_ndarray(stacked, format="yuv420p")


def planes_420(frames: Iterable[av.VideoFrame]) -> tuple[Planes, Planes]:
    """Luma `[T, H, W]` and chroma `[T, 2, H / 2, W / 2]`."""
    stacked = np.stack([frame.to_ndarray() for frame in frames]).astype(np.uint8)
    rows = stacked.shape[1] * 2 // 3
    return stacked[:, :rows], stacked[:, rows:].reshape(len(stacked), 2, rows // 2, -1)


def _options(
    codec: str, crf: float | None, qp: int | None, preset: str, parameters: str
) -> dict[str, str]:
    slowness = X264_PRESETS.index(preset)
    if codec == "vp9":
        return {"crf": f"{crf:.0f}", "b": "0", "cpu-used": str(max(6 - slowness, 0))}
    if codec == "av1":
        return {"crf": f"{crf:.0f}", "preset": str(13 - slowness), "svtav1-params": "lp=1"}
    if codec not in ("h264", "hevc"):
        # Limited range is outside JPEG's standard, but its samples are coded just the same.
        return {"qmin": str(qp), "qmax": str(qp), "g": "250", "strict": "unofficial"}
    options = {"preset": preset} | ({"crf": str(crf)} if qp is None else {"qp": str(int(qp))})
    if codec == "hevc":
        options["x265-params"] = f"log-level=none:pools=none:frame-threads=1:{parameters}"
    else:
        options["x264-params"] = _X264_INSTRUCTIONS + parameters
    return options


def _padded(planes: Planes, height: int, width: int) -> Planes:
    extra = [(0, height - planes.shape[-2]), (0, width - planes.shape[-1])]
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + extra, mode="edge")
