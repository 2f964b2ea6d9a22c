"""Interlaced 4:2:0 planes through DV and through bwdif, in memory.

Luma is `[T, H, W]` and chroma `[T, 2, H / 2, W / 2]`.
"""

from itertools import product

import av
import numpy as np

from vsr.media.codecs import Planes, frame_420, planes_420
from vsr.media.read.filters import TICK, filtered

_DV_ROWS, _DV_COLUMNS = 576, 720  # PAL, which is 4:2:0
_FRAME_TICKS = round(1 / (25 * TICK))


def deinterlaced(luma: Planes, chroma: Planes, order: str) -> tuple[Planes, Planes]:
    """A frame for each field. `order` is `tff` or `bff`."""
    frames = list(map(frame_420, luma, chroma))
    for index, frame in enumerate(frames):
        frame.pts, frame.time_base = index * _FRAME_TICKS, TICK
    bwdif = "bwdif", f"mode=send_field:deint=all:parity={order}"
    return planes_420(filtered(iter(frames), [bwdif]))


def through_dv(luma: Planes, chroma: Planes) -> tuple[Planes, Planes]:
    """DV has one size and one rate, so pictures are repeated or cut up to fill its frames."""
    encoder, decoder = (av.CodecContext.create("dvvideo", mode) for mode in ("w", "r"))
    assert isinstance(encoder, av.VideoCodecContext) and isinstance(decoder, av.VideoCodecContext)
    encoder.height, encoder.width, encoder.pix_fmt = _DV_ROWS, _DV_COLUMNS, "yuv420p"
    encoder.time_base, encoder.options = _FRAME_TICKS * TICK, {"flags": "+ildct"}
    encoder.thread_count = decoder.thread_count = 1
    height, width = luma.shape[1:]
    below, right = -height % _DV_ROWS, -width % _DV_COLUMNS
    luma = np.pad(luma, [(0, 0), (0, below), (0, right)], "wrap")
    chroma = np.pad(chroma, [(0, 0), (0, 0), (0, below // 2), (0, right // 2)], "wrap")
    corners = range(len(luma)), range(0, height, _DV_ROWS), range(0, width, _DV_COLUMNS)
    for time, top, left in product(*corners):
        y = luma[time, top:, left:][:_DV_ROWS, :_DV_COLUMNS]
        c = chroma[time, :, top // 2 :, left // 2 :][:, : _DV_ROWS // 2, : _DV_COLUMNS // 2]
        (packet,) = encoder.encode(frame_420(y, c))
        (y[:],), (c[:],) = planes_420(decoder.decode(packet))
    return luma[:, :height, :width], chroma[..., : height // 2, : width // 2]
