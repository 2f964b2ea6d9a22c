"""The report's page.

`page.html` has the markup. This prepares the figures and pictures that it shows.
"""

from typing import NamedTuple

import cv2

from vsr.evaluation import columns
from vsr.evaluation.report.pages import data_url, generator_tag, render
from vsr.evaluation.results import Evaluation, MethodScores
from vsr.media.read.luma import Luma

GENERATOR = generator_tag("evaluate")
_CLIPS_WITH_PICTURES = 16


class _Row(NamedTuple):
    scores: MethodScores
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
        titles=list(columns.TITLES),
        means=_rows(result, None),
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
        rows.append(_Row(scores, [*columns.formatted(figures), parameters] if figures else []))
    return rows


def _speed_plot(result: Evaluation) -> str | None:
    from vsr.evaluation.report import plots  # matplotlib takes a second to import

    points = {
        scores.method: (1 / seconds, scores.psnr)
        for scores in result.methods
        if (seconds := result.figures(scores).get("seconds_per_frame"))
    }
    return _svg(plots.quality_against_speed(points)) if points else None


def _clip(result: Evaluation, name: str, *, with_pictures: bool) -> _Clip:
    from vsr.evaluation.report import plots

    rows = _rows(result, name)
    scored = {scores.method: scores.clips[name] for scores, _ in rows if name in scores.clips}
    if not (with_pictures and scored):
        return _Clip(name, rows, [], None)
    details = [(method, _png(score.detail)) for method, score in scored.items()]
    details.append(("reference", _png(result.clips[name])))
    moves = any(len(score.psnr_per_frame) > 1 for score in scored.values())
    return _Clip(name, rows, details, _svg(plots.psnr_per_frame(result, name)) if moves else None)


def _png(luma: Luma) -> str:
    return data_url("png", cv2.imencode(".png", luma)[1].tobytes())


def _svg(text: str) -> str:
    return data_url("svg+xml", text.encode("utf-8", "replace"))
