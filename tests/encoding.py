"""Compressed files for tests."""

import av
import numpy as np

from vsr.data.batches.shots import to_float
from vsr.data.stages import to_bytes
from vsr.ops.degradation import Degradation

NO_FILTERS = "no-deblock=1:no-sao=1"


def write_coded(
    path, luma, codec="libx265", parameters="", *, rate=25, layout="yuv420p", **options
):
    """Encode uint8 `[T, H, W]`, with grey chroma, in the container that the name gives."""
    if codec == "libx265":
        options["x265-params"] = f"log-level=none:pools=none:frame-threads=1:{parameters}"
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, {k: str(v) for k, v in options.items()})
        context = stream.codec_context
        context.height, context.width = luma.shape[1:]
        context.pix_fmt, context.thread_count = layout, 1
        chroma = np.full((context.height // 2, context.width), 128, np.uint8)
        for plane in luma:
            frame = av.VideoFrame.from_ndarray(np.concatenate([plane, chroma]), format="yuv420p")
            container.mux(stream.encode(frame.reformat(format=layout)))
        for packet in stream.encode(None):
            if len(luma) <= 2:  # x265 takes the decoding times of so few frames from unset memory
                packet.dts = packet.pts
            container.mux(packet)
    return path


def halved(luma, *, antialias=True):
    return to_bytes(Degradation.resizing(2, antialias=antialias)(to_float(luma)))[:, 0].numpy()
