"""Colour clips damaged by FFmpeg's own filters and encoders, and the scores of what restores them.

Nothing here uses vsr, so its degradations and its reader cannot flatter it.
"""

import gc
import json
import tempfile
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

Frames = list[av.VideoFrame]
Filter = tuple[str, str]

_SITING = "in_chroma_loc=left:out_chroma_loc=left"
_HALF = ("scale", f"iw/2:ih/2:flags=bicubic:{_SITING}")
_TICK = Fraction(1, 25)


class Kind(NamedTuple):
    """Filters on the truth, then filters, and each encode in turn as (encoder, options)."""

    filters: Sequence[Filter]
    encodes: Sequence[tuple[str, dict[str, str]]]
    scale: int = 2
    of_truth: Sequence[Filter] = ()

    def at_scale(self, scale: int) -> "Kind":
        """Reduced by `scale` where it is halved."""
        reduce = _HALF[0], _HALF[1].replace("/2", f"/{scale}")
        filters = [reduce if each == _HALF else each for each in self.filters]
        return self._replace(filters=filters, scale=scale if _HALF in self.filters else 1)


def _x264(crf: int) -> tuple[str, dict[str, str]]:
    return "libx264", {"crf": str(crf)}


def _mpeg(encoder: str, quantiser: int, **options: str) -> tuple[str, dict[str, str]]:
    return encoder, {"qmin": str(quantiser), "qmax": str(quantiser), "g": "12", **options}


KINDS = {
    "crf23": Kind([_HALF], [_x264(23)]),
    "crf30": Kind([_HALF], [_x264(30)]),
    "vp9": Kind([_HALF], [("libvpx-vp9", {"crf": "40", "b": "0"})]),
    "xvid": Kind([_HALF], [_mpeg("mpeg4", 8, g="250")]),
    "reupload": Kind([_HALF], [_mpeg("mpeg4", 10), _x264(16)]),
    "noisy_dvd": Kind([_HALF, ("noise", "alls=12:allf=t")], [_mpeg("mpeg2video", 3, bf="2")]),
    "x1_crf34": Kind([], [_x264(34)], scale=1),
    "soft": Kind([_HALF], [("ffv1", {})], of_truth=[("gblur", "sigma=1.2:steps=3")]),
}


def read(path: Path, count: int | None = None) -> Frames:
    with av.open(str(path)) as container:
        return list(islice(container.decode(video=0), count))


def filtered(frames: Frames, filters: Iterable[Filter]) -> Frames:
    graph = av.filter.Graph()
    nodes = [_buffer(graph, frames[0]), *(graph.add(*each) for each in filters)]
    graph.link_nodes(*nodes, graph.add("buffersink")).configure()
    results = []
    for frame in _numbered(frames):
        graph.vpush(frame)
        results.append(graph.vpull())
    return results


def truth_of(clip: Path, kind: Kind, count: int) -> Frames:
    """The clip's first frames in 4:2:0, with sides that are still even once reduced."""
    step = max(2 * kind.scale, 4)
    crop = ("crop", f"floor(iw/{step})*{step}:floor(ih/{step})*{step}:0:0")
    subsample = [("scale", "out_chroma_loc=left"), ("format", "yuv420p")]
    return filtered(read(clip, count), [crop, *subsample, *kind.of_truth])


def write_damaged(truth: Frames, kind: Kind, path: Path) -> None:
    frames = filtered(truth, kind.filters)
    for encoder, options in kind.encodes:
        with av.open(str(path), "w") as container:
            stream = container.add_stream(encoder, rate=25, options=options)
            assert isinstance(stream, av.VideoStream)
            stream.width, stream.height = frames[0].width, frames[0].height
            stream.codec_context.thread_count = 1
            for frame in [*_numbered(frames), None]:
                container.mux(stream.encode(frame))
        frames = read(path)


def lanczos(path: Path, scale: int) -> Frames:
    flags = "lanczos+accurate_rnd"
    return filtered(read(path), [("scale", f"iw*{scale}:ih*{scale}:flags={flags}:{_SITING}")])


def scores(result: Frames, truth: Frames, scale: int) -> dict[str, float]:
    """PSNR of luma and chroma as means over frames, blockiness, and flicker in 8-bit levels."""
    ours, true = _planes(result), _planes(truth)
    height = truth[0].height
    errors = ours - true
    return {
        "luma": _psnr(errors[:, :height]),
        "chroma": _psnr(errors[:, height:]),
        "blockiness": _blockiness(ours[:, :height], 8 * scale),
        "flicker": float(np.sqrt(np.mean(np.diff(errors[:, :height], axis=0) ** 2))),
    }


def vmaf(result: Frames, truth: Frames) -> dict[str, float]:
    """VMAF, and VMAF-NEG, which gives no credit for sharpening."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "vmaf.json")
        _run_vmaf(result, truth, log)
        gc.collect()  # the log is written when its graph is freed
        pooled = json.loads(log.read_text("utf-8"))["pooled_metrics"]
    return {name: pooled[name]["mean"] for name in ("vmaf", "neg")}


def _run_vmaf(result: Frames, truth: Frames, log: Path) -> None:
    graph = av.filter.Graph()
    models = "version=vmaf_v0.6.1:name=vmaf|version=vmaf_v0.6.1neg:name=neg"
    meter = graph.add("libvmaf", model=models, log_fmt="json", log_path=str(log))
    inputs = [_buffer(graph, truth[0]) for _ in range(2)]
    for index, source in enumerate(inputs):
        source.link_to(meter, 0, index)
    meter.link_to(graph.add("buffersink"))
    graph.configure()
    for pair in zip(_numbered(result), _numbered(truth), strict=True):
        for source, frame in zip(inputs, pair, strict=True):
            source.push(frame)
        graph.vpull()


def _buffer(graph: av.filter.Graph, like: av.VideoFrame) -> "av.filter.context.FilterContext":
    return graph.add_buffer(None, like.width, like.height, like.format, None, _TICK)


def _numbered(frames: Frames) -> Frames:
    """Without the tags and frame types of the file that they came from."""
    copies = [av.VideoFrame.from_ndarray(f.to_ndarray(), format=f.format.name) for f in frames]
    for index, frame in enumerate(copies):
        frame.pts, frame.time_base = index, _TICK
    return copies


def _planes(frames: Frames) -> NDArray[np.float32]:
    return np.stack([frame.to_ndarray() for frame in frames]).astype(np.float32)


def _psnr(errors: NDArray[np.float32]) -> float:
    return float(np.mean(10 * np.log10(255**2 / (np.mean(errors**2, (1, 2)) + 1e-4))))


def _blockiness(luma: NDArray[np.float32], block: int) -> float:
    """The mean step across the input's grid over that in mid-block, each capped at 8 levels."""
    across = middle = 0.0
    for planes in (luma, luma.swapaxes(1, 2)):
        steps = np.minimum(np.abs(np.diff(planes)), 8)
        across += float(steps[..., block - 1 :: block].mean())
        middle += float(steps[..., block // 2 - 1 :: block].mean())
    return across / middle
