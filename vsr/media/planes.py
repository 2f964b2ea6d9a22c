"""Between PyAV's frames and pictures."""

import re
from dataclasses import replace
from functools import cache

import av
import av.filter
import numpy as np
from av.video.reformatter import ColorRange

from vsr.media.colour import from_rgb
from vsr.media.picture import Layout, Picture, Plane, Size

SUBSAMPLING_NAMES = {
    (2, 2): "420",
    (1, 2): "422",
    (1, 1): "444",
    (2, 1): "440",
    (1, 4): "411",
    (4, 4): "410",
}
_PLANAR = re.compile(r"(yuv[aj]?4\d\dp|gray)(\d+le)?")


def pixel_format(layout: Layout) -> str:
    """FFmpeg's name for a planar layout."""
    depth = "" if layout.depth == 8 else f"{layout.depth}le"
    if layout.subsampling is None:
        return f"gray{depth}"
    return f"yuv{'a' * layout.alpha}{SUBSAMPLING_NAMES[layout.subsampling]}p{depth}"


def to_picture(frame: av.VideoFrame, siting: tuple[bool, bool]) -> Picture:
    """A decoded frame. `siting` says whether its chroma lies on the top row and the left column."""
    name = frame.format.name
    if frame.format.is_rgb or frame.format.has_palette or frame.format.is_bayer:
        return _from_rgb_frame(frame)
    layout = _layout(name)
    grey_is_full = layout.subsampling is None and frame.color_range != ColorRange.MPEG
    full_range = grey_is_full or frame.color_range == ColorRange.JPEG or "yuvj" in name
    if not _PLANAR.fullmatch(name):
        frame = _repacked(frame, pixel_format(layout), full_range)
    steps = layout.subsampling or (1, 1)
    down, right = (-(step - 1) / 2 * on_edge for step, on_edge in zip(steps, siting, strict=True))
    luma, *others = _views(frame, layout)
    layout = replace(layout, full_range=full_range, siting=(down, right))
    return Picture(luma, tuple(others[:2]), others[2] if layout.alpha else None, layout)


def to_frame(picture: Picture, stored: str | None = None) -> av.VideoFrame:
    """A new frame with the planes of `picture`, by default in a planar pixel format."""
    frame = av.VideoFrame(picture.size[1], picture.size[0], pixel_format(picture.layout))
    for view, plane in zip(_views(frame, picture.layout), picture.planes, strict=True):
        view[:] = plane
    if stored is None or stored == frame.format.name:
        return frame
    return _repacked(frame, stored, picture.layout.full_range)


def _repacked(frame: av.VideoFrame, stored: str, full_range: bool) -> av.VideoFrame:
    levels = ColorRange.JPEG if full_range else ColorRange.MPEG
    return frame.reformat(format=stored, src_color_range=levels, dst_color_range=levels)


@cache
def _layout(name: str) -> Layout:
    """The planar layout that holds a YUV or grey format without loss."""
    stored = av.VideoFormat(name)
    bits = max(component.bits for component in stored.components)
    alpha = len(stored.components) in (2, 4)
    subsampling: Size | None = (8 // stored.chroma_height(8), 8 // stored.chroma_width(8))
    if len(stored.components) == 1:
        subsampling = None
    layout = Layout(max(bits, 8), subsampling=subsampling, alpha=alpha)
    return layout if pixel_format(layout) in av.video.format.names else replace(layout, depth=16)


def _views(frame: av.VideoFrame, layout: Layout) -> list[Plane]:
    if any(plane.line_size < 0 for plane in frame.planes):  # stored from the bottom row up
        graph = av.filter.Graph()
        buffer = graph.add_buffer(
            None, frame.width, frame.height, frame.format, None, frame.time_base
        )
        graph.link_nodes(buffer, graph.add("copy"), graph.add("buffersink")).configure()
        graph.vpush(frame)
        frame = graph.vpull()
    stored = (np.frombuffer(memoryview(plane), layout.integer_type) for plane in frame.planes)
    return [
        values.reshape(plane.height, -1)[:, : plane.width]
        for values, plane in zip(stored, frame.planes, strict=True)
    ]


def _from_rgb_frame(frame: av.VideoFrame) -> Picture:
    stored = frame.format
    deep = max(component.bits for component in stored.components) > 8
    alpha = stored.has_palette or any(component.is_alpha for component in stored.components)
    name = (("rgb24", "rgba"), ("rgb48le", "rgba64le"))[deep][alpha]
    return from_rgb(frame.to_ndarray(format=name), 16 if deep else 8)
