"""Colour clips for tests, made and read by PyAV alone."""

import av
import cv2
import numpy as np
import torch

from vsr.data.synthetic.drawings import drawing
from vsr.data.synthetic.filming import film
from vsr.methods import Frames


def cartoon(frames=4, size=(128, 160), *, speed=1.0, seed=3):
    """uint8 `[T, H, W, 3]` of Y, Cb and Cr."""
    rng = np.random.default_rng(seed)
    return film(drawing(rng, max(size) + 32), rng, frames=frames, size=size, speed=speed)


def planar_clip(frames, size, **filming):
    """A `cartoon` as one window in 4:2:0."""
    planes = torch.from_numpy(cartoon(frames, size, **filming)).permute(0, 3, 1, 2) / 255
    chroma = torch.nn.functional.avg_pool2d(planes[:, 1:], 2, ceil_mode=True)
    return Frames(planes[None, :, :1].contiguous(), chroma[None].contiguous())


def write_planes(
    path, clip, *, size=None, layout="yuv420p", noise=0.0, siting="left", codec="ffv1", **options
):
    """`clip` reduced to `size` by swscale, with noise in every plane, through an encoder."""
    height, width = size or clip.shape[1:3]
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_buffer(None, clip.shape[2], clip.shape[1], "yuv444p", None, av.time_base),
        graph.add("scale", f"{width}:{height}:flags=bicubic+accurate_rnd:out_chroma_loc={siting}"),
        graph.add("format", layout),
        graph.add("noise", f"alls={round(noise * 3**0.5)}:allf=t") if noise else graph.add("null"),
        graph.add("buffersink"),
    ).configure()
    options = {"chroma_sample_location": siting} | {k: str(v) for k, v in options.items()}
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options)
        context = stream.codec_context
        context.height, context.width, context.pix_fmt = height, width, layout
        context.thread_count = 1
        for index, planes in enumerate(clip.transpose(0, 3, 1, 2)):
            graph.vpush(av.VideoFrame.from_ndarray(planes.copy(), format="yuv444p"))
            frame = graph.vpull()
            frame.pts, frame.time_base = index, 1 / context.framerate
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def read_planes(path):
    """Float luma `[T, H, W]` and chroma `[T, 2, h, w]` as stored, on the 8-bit scale."""
    frames = []
    with av.open(str(path)) as container:
        for frame in container.decode(video=0):
            bits = frame.format.components[0].bits
            rows = (np.frombuffer(p, "u1" if bits == 8 else "<u2") for p in frame.planes)
            planes = zip(rows, frame.planes, strict=True)
            frames.append(
                [r.reshape(p.height, -1)[:, : p.width] / 2 ** (bits - 8) for r, p in planes]
            )
    return np.array([each[0] for each in frames]), np.array([each[1:] for each in frames])


def decibels(values, truth):
    return 10 * np.log10(255**2 / np.mean((values - truth) ** 2))


def gradient(luma):
    """The mean square of the steps between pixels."""
    return np.mean(np.diff(luma, axis=-1) ** 2) + np.mean(np.diff(luma, axis=-2) ** 2)


def neighbourhood_range(luma, side):
    square = np.ones((side, side), np.uint8)
    return (np.array([op(frame, square) for frame in luma]) for op in (cv2.erode, cv2.dilate))
