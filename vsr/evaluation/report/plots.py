"""The report's plots, as SVG."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter
from matplotlib.transforms import Bbox

from vsr.evaluation.comparisons import Curve
from vsr.evaluation.results import Evaluation

_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # a "$" in a name is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
}
_DASHES = ("-", "--", ":", "-.")
_LABEL_WIDTH, _LEGEND_WIDTH = 30, 96  # characters
_LEGEND_LINE = 0.22  # inches
_NEAR = 4  # points between a dot and its label


@contextmanager
def _drawing(target: io.StringIO, size: tuple[float, float]) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        figure = Figure(size, dpi=72, layout="constrained")
        yield figure
        figure.savefig(target, format="svg", metadata={"Date": None})


def quality_against_speed(
    points: Mapping[str, tuple[float, float]],
    *,
    marks: Mapping[str, float] | None = None,
    score: str = "PSNR, dB",
) -> str:
    """One labelled point for each name's (frames per second, score). `marks` have only a speed."""
    svg = io.StringIO()
    with _drawing(svg, (9, 5)) as figure:
        axes = figure.add_subplot()
        axes.plot(*zip(*points.values(), strict=True), "o", color="C0")
        for name, rate in (marks or {}).items():
            axes.axvline(rate, color="C7", linestyle=":")
            foot = axes.get_xaxis_transform()
            axes.text(rate, 0.02, name, transform=foot, rotation=90, ha="right", fontsize=9)
        axes.set(xlabel="frames per second", ylabel=score)
        axes.margins(0.12)
        _logarithmic(axes)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        _label(axes, points)
    return svg.getvalue()


def psnr_per_frame(result: Evaluation, clip: str) -> str:
    """One line for each method on `clip`."""
    svg = io.StringIO()
    with _drawing(svg, (9, 3.2)) as figure:
        axes, lines = figure.add_subplot(), {}
        for index, scores in enumerate(result.methods):
            if clip in scores.clips:
                values = scores.clips[clip].psnr_per_frame
                (lines[scores.method],) = axes.plot(values, _style(index), linewidth=1.2)
        axes.set(xlabel="frame", ylabel="PSNR, dB")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        _legend(figure, lines)
    return svg.getvalue()


def over_levels(curve: Curve, methods: Sequence[str]) -> str:
    """PSNR against the level; where they are known, the gain over the anchor and the bit rate too.

    A method's place among `methods` gives it the same colour in every plot.
    """
    svg, rates = io.StringIO(), curve.mean_rates()
    with _drawing(svg, (9, 3.6)) as figure:
        count = 1 + bool(curve.anchor) + bool(rates)
        panels, lines = list(figure.subplots(1, count, squeeze=False)[0]), {}
        for method in curve.psnr:
            psnr, style = curve.mean_psnr(method), f"{_style(methods.index(method))}o"
            (lines[method],) = panels[0].plot(curve.levels, psnr, style, markersize=4)
            if curve.anchor:
                gains = np.subtract(psnr, curve.mean_psnr(curve.anchor))
                panels[1].plot(curve.levels, gains, style, markersize=4)
            if rates:
                panels[-1].plot(rates, psnr, style, markersize=4)
        for axes in panels:
            axes.set(xlabel=curve.level_name, ylabel="PSNR, dB")
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if curve.anchor:
            panels[1].set(ylabel="gain over Lanczos, dB")
        if rates:
            panels[-1].set(xlabel="kbit/s")
            _logarithmic(panels[-1], sparse=max(rates) > 40 * min(rates))
        _legend(figure, lines)
    return svg.getvalue()


def _style(index: int) -> str:
    return f"C{index % 10}{_DASHES[index // 10 % len(_DASHES)]}"


def _logarithmic(axes: Axes, *, sparse: bool = False) -> None:
    axes.set(xscale="log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if sparse else (1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _legend(figure: Figure, lines: Mapping[str, Line2D]) -> None:
    """Below the plot, which keeps its size however many and long the names are."""
    names = [textwrap.wrap(name, _LEGEND_WIDTH) for name in lines]
    columns = max(_LEGEND_WIDTH // (max(len(name[0]) for name in names) + 8), 1)
    rows = -(-sum(map(len, names)) // columns)
    figure.set_figheight(figure.get_figheight() + rows * _LEGEND_LINE)
    labels = ["\n".join(name) for name in names]
    figure.legend(lines.values(), labels, loc="outside lower center", frameon=False, ncols=columns)


def _label(axes: Axes, points: Mapping[str, tuple[float, float]]) -> None:
    """Each name goes to the nearest place in the plot that covers no dot and no other name."""
    dots = {name: axes.transData.transform(point) for name, point in points.items()}
    taken = [Bbox([dot - _NEAR + 1, dot + _NEAR - 1]) for dot in dots.values()]
    taken += [text.get_window_extent() for text in axes.texts]
    for name, dot in dots.items():
        text = axes.text(0, 0, textwrap.fill(name, _LABEL_WIDTH), fontsize=9, va="bottom")
        size = np.array(text.get_window_extent().padded(1).size)
        box = min(
            (Bbox([corner, corner + size]) for corner in _corners_around(dot, size)),
            key=lambda box: box.count_overlaps(taken) + len(taken) * (not _within(box, axes.bbox)),
        )
        taken.append(box)
        to_data = axes.transData.inverted().transform
        text.set_position(tuple(to_data(box.p0 + 1)))
        nearest = np.clip(dot, box.p0, box.p1)
        if np.hypot(*(nearest - dot)) > 2 * _NEAR:
            ends = to_data([dot, nearest]).T
            axes.plot(*ends, color="C7", linewidth=0.6, zorder=1, scalex=False, scaley=False)


def _corners_around(dot: np.ndarray, size: np.ndarray) -> Iterator[np.ndarray]:
    """The lower left corner of a box of `size` on each side of `dot`, ever further away."""
    sides = np.array([(1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1)])
    for distance in range(_NEAR, 200, 8):
        yield from dot + sides * distance + (sides - 1) * size / 2


def _within(box: Bbox, frame: Bbox) -> bool:
    return frame.contains(*box.p0) and frame.contains(*box.p1)
