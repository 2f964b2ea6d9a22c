"""VMAF, by the libvmaf in PyAV's FFmpeg."""

import gc
import json
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import av.filter
import numpy as np

from vsr.errors import SettingError
from vsr.media.picture import Layout, Picture, Plane
from vsr.media.planes import to_frame

#: libvmaf halves a frame four times, and reads past the edges of a smaller one.
LEAST_SIDE = 48
# The second model gives no credit for sharpening.
_MODELS = {"vmaf": "vmaf_v0.6.1", "vmaf_neg": "vmaf_v0.6.1neg"}
_TICK = Fraction(1, 25)


def check_available() -> None:
    """A PyAV that was built against the system's FFmpeg may lack the filter."""
    if "libvmaf" not in av.filter.filters_available:
        raise SettingError("this PyAV has no libvmaf; install its wheel from PyPI to score VMAF")


class Vmaf:
    """Takes one clip's 8-bit luma frame by frame, and then gives its scores."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "vmaf.json")
        self._graph: av.filter.Graph | None = None
        self._inputs: list[av.filter.context.FilterContext] = []
        self._count = 0

    def add(self, luma: Plane, truth: Plane) -> None:
        """Score the next frame."""
        frames = [self._frame(plane) for plane in (luma, truth)]
        self._graph = self._graph or self._graph_for(frames[0])
        for source, frame in zip(self._inputs, frames, strict=True):
            source.push(frame)
        self._graph.vpull()
        self._count += 1

    def finish(self) -> dict[str, list[float]]:
        """Each model's score of each frame."""
        self._graph, self._inputs = None, []
        gc.collect()  # the log is written when the graph is freed
        with self._folder:
            frames = json.loads(self._log.read_bytes())["frames"]
        return {name: [frame["metrics"][name] for frame in frames] for name in _MODELS}

    def _frame(self, luma: Plane) -> av.VideoFrame:
        layout = Layout()
        grey = np.full(layout.chroma_size((luma.shape[0], luma.shape[1])), 128, np.uint8)
        frame = to_frame(Picture(luma, (grey, grey), None, layout))
        frame.pts, frame.time_base = self._count, _TICK
        return frame

    def _graph_for(self, like: av.VideoFrame) -> av.filter.Graph:
        graph = av.filter.Graph()
        models = "|".join(f"version={version}:name={name}" for name, version in _MODELS.items())
        meter = graph.add("libvmaf", model=models, log_fmt="json", log_path=str(self._log))
        for index in range(2):
            source = graph.add_buffer(None, like.width, like.height, like.format, None, _TICK)
            source.link_to(meter, 0, index)
            self._inputs.append(source)
        meter.link_to(graph.add("buffersink"))
        graph.configure()
        return graph
