"""Writes eight-bit luma without loss, as FFV1 in Matroska, with every frame a key frame."""

from collections.abc import Iterable
from pathlib import Path

import av

from vsr.errors import OutputError
from vsr.media.read.luma import Luma


def write_luma(path: Path, frames: Iterable[Luma], rate: int = 25) -> int:
    """Store `[H, W]` frames of one size, and return how many there were."""
    written = 0
    try:
        with av.open(str(path.resolve()), "w", format="matroska") as container:
            stream = container.add_stream("ffv1", rate=rate, options={"g": "1"})
            assert isinstance(stream, av.VideoStream)
            stream.pix_fmt = "gray"
            for frame in frames:
                if not written:
                    stream.height, stream.width = frame.shape
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="gray")))
                written += 1
            container.mux(stream.encode(None))
    except av.FFmpegError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror})") from error
    return written
