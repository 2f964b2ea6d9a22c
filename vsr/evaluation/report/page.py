"""The report's page: one file, with its pictures, style and script inside it."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

import cv2

from vsr.evaluation import columns
from vsr.evaluation.results import Evaluation, MethodScores, Published
from vsr.media.read.luma import Luma

GENERATOR = '<meta name="generator" content="vsr evaluate">'
_CLIPS_WITH_PICTURES = 16

_LEGEND = (
    "Flicker is the RMS error of frame differences against the reference's, in 8-bit levels; lower "
    "is better. Time covers motion estimation and the method, without reading, writing or scoring."
)


def render_page(result: Evaluation) -> str:
    """The whole of `index.html`."""
    assets = files(__package__)
    pictured = list(result.clips)[:_CLIPS_WITH_PICTURES]
    body = [
        "<h1>Video super-resolution scores</h1>",
        f"<p>Protocol: {escape(result.protocol)}.</p>",
        "<h2>Means</h2>",
        _score_table(result, None),
        f'<p class="note">{_LEGEND} Also as <a href="scores.csv">CSV</a> and '
        '<a href="scores.json">JSON</a>.</p>',
        _speed_plot(result),
        *map(_published_table, result.published),
        *(_clip_section(result, clip, clip in pictured) for clip in result.clips),
    ]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{GENERATOR}<title>vsr scores, x{result.scale}</title>",
            f"<style>{(assets / 'style.css').read_text('utf-8')}</style></head><body>",
            *body,
            f"<script>{(assets / 'slider.js').read_text('utf-8')}</script></body></html>",
        ]
    )


def _ranked(result: Evaluation, clip: str | None) -> list[MethodScores]:
    return sorted(result.methods, key=lambda each: -(result.figures(each, clip).get("psnr") or 0))


def _cells(texts: Iterable[str], tag: str = "td") -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _table(titles: Sequence[str], rows: Iterable[str], kind: str) -> str:
    lines = "".join(f"<tr>{row}</tr>" for row in rows)
    head = f"<thead><tr>{_cells(titles, 'th')}</tr></thead>"
    return f'<div class="scroll"><table class="{kind}">{head}<tbody>{lines}</tbody></table></div>'


def _score_table(result: Evaluation, clip: str | None) -> str:
    rows = []
    for scores in _ranked(result, clip):
        row = _cells([scores.method, scores.weights or "-"])
        if figures := result.figures(scores, clip):
            parameters = "-" if scores.parameters is None else f"{scores.parameters:,}"
            row += _cells([*columns.formatted(figures), parameters])
        else:
            reason = escape(scores.error or "the run was stopped first")
            row += f'<td class="failed" colspan="{len(columns.TITLES) + 1}">No score: {reason}</td>'
        rows.append(row)
    return _table(["method", "weights", *columns.TITLES, "parameters"], rows, "scores")


def _published_table(table: Published) -> str:
    rows = (_cells([name, f"{value:.2f}"]) for name, value in table.psnr.items())
    return (
        f"<h2>Published: {escape(table.source)}</h2>"
        f'<p class="note">Not measured here. {escape(table.setting)} They compare with the figures '
        "above only on the same footage and protocol.</p>"
        + _table(["method", "published PSNR dB"], rows, "published")
    )


def _speed_plot(result: Evaluation) -> str:
    from vsr.evaluation.report import plots  # matplotlib takes a second to import

    points = {
        scores.method: (1 / seconds, scores.psnr)
        for scores in result.methods
        if (seconds := result.figures(scores).get("seconds_per_frame"))
    }
    if not points:
        return ""
    plot = _plot(plots.quality_against_speed(points), "PSNR against frames per second")
    return f"<h2>Quality against speed</h2>{plot}"


def _clip_section(result: Evaluation, clip: str, with_pictures: bool) -> str:
    from vsr.evaluation.report import plots

    parts = [f"<h2>Clip: {escape(clip)}</h2>", _score_table(result, clip)]
    scored = {s.method: s.clips[clip] for s in _ranked(result, clip) if clip in s.clips}
    if with_pictures and scored:
        details = [(name, score.detail) for name, score in scored.items()]
        parts.append(_slider([*details, ("reference", result.clips[clip])]))
        if any(len(score.psnr_per_frame) > 1 for score in scored.values()):
            parts.append(_plot(plots.psnr_per_frame(result, clip), "PSNR of each frame"))
    return "".join(parts)


def _slider(details: Sequence[tuple[str, Luma]]) -> str:
    """Starts with the worst method on the left and the best on the right."""
    options = "".join(
        f'<option value="{_data_url("png", cv2.imencode(".png", detail)[1].tobytes())}">'
        f"{escape(name)}</option>"
        for name, detail in details
    )
    return (
        '<figure class="compare"><div class="choices">'
        f'<select aria-label="Left picture">{options}</select>'
        '<select aria-label="Right picture"></select></div>'
        '<div class="pictures"><img alt="Left picture"><img alt="Right picture">'
        '<input type="range" value="50" step="0.1" aria-label="Position of the divider"></div>'
        '<figcaption class="note">Luma of the middle frame\'s most textured part, zoomed. '
        "Drag to compare.</figcaption></figure>"
    )


def _plot(svg: str, description: str) -> str:
    source = _data_url("svg+xml", svg.encode("utf-8", "replace"))
    return f'<img class="plot" alt="{description}" src="{source}">'


def _data_url(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{b64encode(content).decode()}"
