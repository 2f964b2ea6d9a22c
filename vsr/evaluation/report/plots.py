"""The report's plots, as SVG."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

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


@contextmanager
def _drawing(target: io.StringIO, size: tuple[float, float]) -> Iterator[Axes]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        figure = Figure(size, layout="constrained")
        yield figure.add_subplot()
        figure.savefig(target, format="svg", metadata={"Date": None})


def quality_against_speed(
    points: Mapping[str, tuple[float, float]],
    *,
    marks: Mapping[str, float] | None = None,
    score: str = "PSNR, dB",
) -> str:
    """One labelled point for each name's (frames per second, score). `marks` have only a speed."""
    svg = io.StringIO()
    with _drawing(svg, (9, 5)) as axes:
        for name, point in points.items():
            axes.plot(*point, "o", color="C0")
            axes.annotate(name, point, (5, 3), textcoords="offset points", fontsize=9)
        for name, rate in (marks or {}).items():
            axes.axvline(rate, color="C7", linestyle=":")
            foot = axes.get_xaxis_transform()
            axes.text(rate, 0.02, name, transform=foot, rotation=90, ha="right", fontsize=9)
        axes.set(xscale="log", xlabel="frames per second", ylabel=score)
        axes.margins(0.12)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    return svg.getvalue()


def psnr_per_frame(result: Evaluation, clip: str) -> str:
    """One line for each method on `clip`."""
    svg = io.StringIO()
    with _drawing(svg, (9, 3.6)) as axes:
        lines, names = [], []
        for index, scores in enumerate(result.methods):
            if clip in scores.clips:
                style = f"C{index % 10}{_DASHES[index // 10 % len(_DASHES)]}"
                lines += axes.plot(scores.clips[clip].psnr_per_frame, style, linewidth=1.2)
                names.append(scores.method)
        axes.set(xlabel="frame", ylabel="PSNR, dB")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.figure.legend(
            lines, names, loc="outside right upper", frameon=False, ncols=len(names) // 14 + 1
        )
    return svg.getvalue()
