"""The report's page.

`page.html` has the markup. This prepares the figures and pictures that it shows.
"""

from typing import NamedTuple

import cv2

from vsr.evaluation import columns, tables
from vsr.evaluation.comparisons import Curve
from vsr.evaluation.report.pages import data_url, render
from vsr.evaluation.results import Evaluation
from vsr.evaluation.scores import MethodScores
from vsr.media.read.luma import Luma

_CLIPS_WITH_PICTURES = 16


class _Row(NamedTuple):
    scores: MethodScores
    weights: str | None
    #: Empty if the method has no score.
    cells: list[str]


class _Clip(NamedTuple):
    """A clip's section. Pictures are data URLs."""

    name: str
    rows: list[_Row]
    details: list[tuple[str, str]]
    plot: str | None


def render_page(result: Evaluation) -> str:
    """The whole of `index.html`."""
    return render(
        "page.html",
        "evaluate",
        result=result,
        titles=[columns.COLUMNS[key].title for key in result.keys],
        means=_rows(result, None),
        curves=_curves(result),
        comparisons=tables.comparisons(result),
        by_clip=tables.by_clip(result, ["psnr"]) if len(result.clips) > 1 else [],
        speed_plot=_speed_plot(result),
        clips=[
            _clip(result, name, with_pictures=index < _CLIPS_WITH_PICTURES)
            for index, name in enumerate(result.clips)
        ],
    )


def _rows(result: Evaluation, clip: str | None) -> list[_Row]:
    """The best method comes first."""
    ranked = sorted(result.methods, key=lambda each: -(result.figures(each, clip).get("psnr") or 0))
    rows = []
    for scores in ranked:
        figures = result.figures(scores, clip)
        parameters = "-" if scores.parameters is None else f"{scores.parameters:,}"
        cells = [*columns.formatted(figures, result.keys), parameters] if figures else []
        rows.append(_Row(scores, scores.weights_on(clip), cells))
    return rows


def _curves(result: Evaluation) -> list[tuple[Curve, str]]:
    from vsr.evaluation.report import plots  # matplotlib takes a second to import

    methods = [scores.method for scores in result.methods]
    return [(curve, _svg(plots.over_levels(curve, methods))) for curve in result.curves()]


def _speed_plot(result: Evaluation) -> str | None:
    from vsr.evaluation.report import plots

    points = {
        scores.method: (1 / seconds, scores.psnr)
        for scores in result.methods
        if (seconds := result.figures(scores).get("seconds_per_frame"))
    }
    return _svg(plots.quality_against_speed(points)) if points else None


def _clip(result: Evaluation, name: str, *, with_pictures: bool) -> _Clip:
    from vsr.evaluation.report import plots

    rows = _rows(result, name)
    scored = {each.method: each.clips[name] for each, *_ in rows if name in each.clips}
    if not (with_pictures and scored):
        return _Clip(name, rows, [], None)
    crops = [(method, score.detail) for method, score in scored.items()]
    crops.append(("reference", result.clips[name]))
    details = [(label, _png(crop)) for label, crop in crops if crop.size]
    moves = any(len(score.psnr_per_frame) > 1 for score in scored.values())
    return _Clip(name, rows, details, _svg(plots.psnr_per_frame(result, name)) if moves else None)


def _png(luma: Luma) -> str:
    return data_url("png", cv2.imencode(".png", luma)[1].tobytes())


def _svg(text: str) -> str:
    return data_url("svg+xml", text.encode("utf-8", "replace"))
