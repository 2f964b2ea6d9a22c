"""Colour clips damaged by FFmpeg's own filters and encoders, and the scores of what restores them.

Nothing here uses vsr, so its degradations and its reader cannot flatter it.
"""

import gc
import json
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

Frames = list[av.VideoFrame]
Filter = tuple[str, str]

_SITING = "in_chroma_loc=left:out_chroma_loc=left"
_HALF = ("scale", f"iw/2:ih/2:flags=bicubic:{_SITING}")
_TICK = Fraction(1, 25)
_TOP_FIRST = ("setfield", "tff")
# `weave` would do, but for fields of odd height, which 4:2:0 cannot hold.
_WEAVE = [("tblend", "all_expr='if(mod(Y,2),A,B)'"), ("framestep", "2")]
# Each is the frame, then the left end, the row and the length as shares of the picture.
_DROPOUTS = (3, 0.1, 0.3, 0.12), (7, 0.55, 0.62, 0.25), (8, 0.3, 0.8, 0.06), (13, 0.7, 0.15, 0.15)
# Uniform noise that holds for 7 samples of a row. It is a hash, so it repeats on any threads.
_HASH = "mod(43758.5*sin(12.9898*floor((X+3*Y)/7)+78.233*Y+37.719*N+{}),1)"
_STREAKS = f"'clip(p(X,Y)+12*{_HASH}-5.5,0,255)'"
_TAPE = [
    ("geq", ":".join(map(_STREAKS.format, range(3))) + ":interpolation=nearest"),
    ("noise", "c0s=6:c0f=t"),
    ("gblur", "sigma=1:sigmaV=0.01:steps=2:planes=1"),
    ("convolution", "0m='-1 0 10 0 -1':0rdiv=0.125:0mode=row"),
    ("gblur", "sigma=2:sigmaV=0.01:steps=2:planes=6"),
    ("chromashift", "cbh=1:crh=1"),
    *(
        ("drawbox", f"iw*{x}:ih*{y}:iw*{length}:1:white@0.8:fill:enable='eq(mod(n,16),{frame})'")
        for frame, x, y, length in _DROPOUTS
    ),
]
_DV, _DV_SIZE = "dvvideo", (720, 576)
_CROP, _TEXTURED = 48, (1.5, 10.0)  # with more fine contrast than that, a crop is mostly edges


class Kind(NamedTuple):
    """Filters on the truth, then filters, and each encode in turn as (encoder, options)."""

    filters: Sequence[Filter]
    encodes: Sequence[tuple[str, dict[str, str]]]
    scale: int = 2
    of_truth: Sequence[Filter] = ()
    #: Whether each pair of frames becomes the two fields of one.
    interlaced: bool = False
    #: The size of the first encode against that of the others. It is made straight from the truth.
    first_size: float = 1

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
    "clean": Kind([_HALF], [("ffv1", {})]),
    "interlaced": Kind(
        [_HALF], [_mpeg("mpeg2video", 3, bf="2", flags="+ildct+ilme")], interlaced=True
    ),
    "dv": Kind([_HALF], [(_DV, {"flags": "+ildct"}), ("ffv1", {})], interlaced=True),
    "tape": Kind([_HALF, *_TAPE], [_x264(18)]),
    "resized": Kind([_HALF], [_mpeg("mpeg4", 8), _x264(21)], first_size=1.4),
    **{f"x1_qp{qp}": Kind([], [("libx264", {"qp": str(qp)})], scale=1) for qp in (17, 22, 27)},
}


def read(path: Path, count: int | None = None) -> Frames:
    with av.open(str(path)) as container:
        return list(islice(container.decode(video=0), count))


def filtered(frames: Frames, filters: Iterable[Filter]) -> Frames:
    graph = av.filter.Graph()
    nodes = [_buffer(graph, frames[0]), *(graph.add(*each) for each in filters)]
    graph.link_nodes(*nodes, graph.add("buffersink")).configure()
    results = []
    for frame in [*_numbered(frames), None]:
        graph.vpush(frame)
        with suppress(BlockingIOError, EOFError):
            while True:
                results.append(graph.vpull())
    return results


def truth_of(clip: Path, kind: Kind, count: int) -> Frames:
    """The clip's first frames in 4:2:0, with sides that are still even once reduced."""
    step = max(2 * kind.scale, 4)
    crop = ("crop", f"floor(iw/{step})*{step}:floor(ih/{step})*{step}:0:0")
    subsample = [("scale", "out_chroma_loc=left"), ("format", "yuv420p")]
    return filtered(read(clip, count), [crop, *subsample, *kind.of_truth])


def write_damaged(truth: Frames, kind: Kind, path: Path) -> None:
    frames = filtered(truth, [*kind.filters, *(_WEAVE if kind.interlaced else ())])
    size = frames[0].width, frames[0].height
    if kind.first_size != 1:
        frames = _resized(truth, *(2 * round(side * kind.first_size / 2) for side in size))
    for encoder, options in kind.encodes:
        if encoder == _DV:  # it has one size, and a blank margin would leave it bits to spare
            filled = path.with_suffix(".mov")
            write(_repeated(frames, *_DV_SIZE), filled, _DV, options, interlaced=kind.interlaced)
            frames = _repeated(read(filled), *size)
            filled.unlink()
        else:
            write(frames, path, encoder, options, interlaced=kind.interlaced)
            frames = _resized(read(path), *size)


def write(
    frames: Frames,
    path: Path,
    encoder: str = "ffv1",
    options: dict[str, str] | None = None,
    *,
    interlaced: bool = False,
) -> None:
    frames = filtered(frames, [_TOP_FIRST]) if interlaced else _numbered(frames)
    with av.open(str(path), "w") as container:
        stream = container.add_stream(encoder, rate=25, options=options)
        assert isinstance(stream, av.VideoStream)
        context = stream.codec_context
        context.width, context.height = frames[0].width, frames[0].height
        context.pix_fmt = frames[0].format.name
        context.thread_count = 1
        for frame in [*frames, None]:
            container.mux(stream.encode(frame))


def lanczos(path: Path, scale: int, *, interlaced: bool = False) -> Frames:
    """The baseline: at scale 1 the file itself, and after bwdif if it is interlaced."""
    fields = [("bwdif", "mode=send_field:parity=tff")] if interlaced else []
    enlarge = ("scale", f"iw*{scale}:ih*{scale}:flags=lanczos+accurate_rnd:{_SITING}")
    return filtered(read(path), [*fields, enlarge])


def from_rgb(pictures: Iterable[NDArray[np.uint8]]) -> Frames:
    frames = [av.VideoFrame.from_ndarray(picture, format="rgb24") for picture in pictures]
    return filtered(frames, [("scale", "out_chroma_loc=left"), ("format", "yuv420p")])


def from_planes(planes: Iterable[NDArray[np.uint8]]) -> Frames:
    """From 4:2:0 arrays as PyAV packs them, with the chroma below the luma."""
    return [av.VideoFrame.from_ndarray(each, format="yuv420p") for each in planes]


def lumas(frames: Frames) -> NDArray[np.float32]:
    return _planes(frames)[:, : frames[0].height]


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


def texture(result: Frames, truth: Frames) -> list[float]:
    """For each textured crop, the share of the truth's fine contrast that the result has.

    Only what agrees with the truth counts, so noise and blocks earn nothing.
    """
    ours, true = (_fine_crops(lumas(frames[1::4] or frames)) for frames in (result, truth))
    power, shared = (np.mean(true * each, (0, 2, 4)) for each in (true, ours))
    textured = (power > _TEXTURED[0] ** 2) & (power < _TEXTURED[1] ** 2)
    return (shared[textured] / power[textured]).tolist()


def _fine_crops(luma: NDArray[np.float32]) -> NDArray[np.float32]:
    fine = luma - gaussian_filter(luma, (0, 1.5, 1.5))
    rows, columns = (side // _CROP for side in luma.shape[1:])
    whole = fine[:, : rows * _CROP, : columns * _CROP]
    return whole.reshape(len(luma), rows, _CROP, columns, _CROP)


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


def _resized(frames: Frames, width: int, height: int) -> Frames:
    return filtered(frames, [("scale", f"{width}:{height}:flags=bicubic:{_SITING}")])


def _repeated(frames: Frames, width: int, height: int) -> Frames:
    """Tiled or cropped to that size."""

    def fitted(planes: NDArray[Any], step: int) -> NDArray[np.uint8]:
        rows = planes.take(range(height // step), -2, mode="wrap")
        return rows.take(range(width // step), -1, mode="wrap").reshape(-1, width)

    rows, columns = frames[0].height, frames[0].width
    return from_planes(
        np.vstack([fitted(each[:rows], 1), fitted(each[rows:].reshape(2, -1, columns // 2), 2)])
        for each in (frame.to_ndarray() for frame in frames)
    )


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
