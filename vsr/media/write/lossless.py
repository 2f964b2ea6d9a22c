"""Writes eight-bit frames without loss, as FFV1 in Matroska, with every frame a key frame."""

from collections.abc import Iterable
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from vsr.errors import OutputError


def write_lossless(path: Path, frames: Iterable[NDArray[np.uint8]], rate: int = 25) -> int:
    """Store frames of one size, `[H, W]` of Y or `[H, W, 3]` of Y, Cb and Cr, and count them."""
    written = 0
    try:
        with av.open(str(path.resolve()), "w", format="matroska") as container:
            stream = container.add_stream("ffv1", rate=rate, options={"g": "1"})
            assert isinstance(stream, av.VideoStream)
            for frame in frames:
                kind = "gray" if frame.ndim == 2 else "yuv444p"
                if not written:
                    encoder = stream.codec_context
                    encoder.pix_fmt, (encoder.height, encoder.width) = kind, frame.shape[:2]
                planes = np.ascontiguousarray(
                    frame if frame.ndim == 2 else frame.transpose(2, 0, 1)
                )
                container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format=kind)))
                written += 1
            container.mux(stream.encode(None))
    except av.FFmpegError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror})") from error
    return written
