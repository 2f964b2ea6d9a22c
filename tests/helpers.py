"""Small clips for tests."""

import av
import numpy as np

from vsr.data.batches.shots import to_float
from vsr.data.synthetic.filming import film
from vsr.data.synthetic.procedural import procedural_picture


def moving_luma(frames=6, size=(64, 96), *, speed=1.5, seed=0):
    """A filmed procedural scene, uint8 `[T, H, W]`."""
    rng = np.random.default_rng(seed)
    picture = procedural_picture(rng, max(size) + 32)
    return film(picture, rng, frames=frames, size=size, speed=speed)


def moving_clip(frames=6, size=(64, 96), *, speed=1.5, seed=0):
    """The same as float `[T, 1, H, W]`."""
    return to_float(moving_luma(frames, size, speed=speed, seed=seed))


def write_luma_video(path, luma):
    """Store uint8 `[T, H, W]` without loss."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=25, options={"qp": "0", "preset": "veryfast"})
        context = stream.codec_context
        context.height, context.width = luma.shape[1:]
        chroma = np.full((context.height // 2, context.width), 128, np.uint8)
        for plane in luma:
            frame = av.VideoFrame.from_ndarray(np.concatenate([plane, chroma]), format="yuv420p")
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def psnr(frames, truth):
    """Of float tensors in 0..1."""
    return float(-10 * (frames - truth).square().mean().log10())
