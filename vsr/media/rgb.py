"""Short RGB clips to and from ordinary H.264 files, for pictures that people look at."""

from pathlib import Path

import av
import numpy as np
from av.video.reformatter import Interpolation
from numpy.typing import NDArray

# Without these, swscale's shortcuts darken luma by over a level.
_ACCURATE = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)


def write_rgb(path: Path, frames: NDArray[np.uint8], *, size: tuple[int, int], crf: int) -> None:
    """Resize `[T, H, W, 3]` to `size` (height, width), and encode it as BT.601 at 25 frames/s."""
    with av.open(str(path.resolve()), "w") as container:
        stream = container.add_stream("libx264", rate=25, options={"crf": str(crf)})
        assert isinstance(stream, av.VideoStream)
        stream.height, stream.width = size
        stream.codec_context.thread_count = 1  # the same file on any machine
        for rgb in frames:
            frame = av.VideoFrame.from_ndarray(rgb, format="rgb24")
            container.mux(
                stream.encode(frame.reformat(*size[::-1], "yuv420p", interpolation=_ACCURATE))
            )
        container.mux(stream.encode(None))


def read_rgb(path: Path) -> list[NDArray[np.uint8]]:
    """Every frame of a video as `[H, W, 3]`."""
    with av.open(str(path.resolve())) as container:
        frames = container.decode(video=0)
        converted = (frame.reformat(format="rgb24", interpolation=_ACCURATE) for frame in frames)
        return [frame.to_ndarray().astype(np.uint8) for frame in converted]
