"""Writes the report's three files."""

import csv
import io
import json
from pathlib import Path

from vsr.evaluation import columns
from vsr.evaluation.report.page import render_page
from vsr.evaluation.report.pages import PAGE, check_page_folder
from vsr.evaluation.results import Evaluation
from vsr.files import write_whole

JSON, CSV = "scores.json", "scores.csv"


def check_report_folder(folder: Path) -> None:
    """Refuse a place where a report cannot go, or would replace a page that is not a report."""
    check_page_folder(folder, "evaluate", flag="--report", kind="report")


def write_report(result: Evaluation, folder: Path, *, with_page: bool = True) -> None:
    """Write `scores.json`, `scores.csv` and, since it takes longer, optionally `index.html`."""
    folder.mkdir(parents=True, exist_ok=True)
    write_json(result, folder / JSON)
    # The byte-order mark makes Excel read clip names as UTF-8.
    write_whole(folder / CSV, "\ufeff" + _as_csv(result))
    if with_page:
        write_whole(folder / PAGE, render_page(result))


def write_json(result: Evaluation, path: Path) -> None:
    """Every score, frame by frame."""
    write_whole(path, json.dumps(result.as_json(), indent=1))


def _as_csv(result: Evaluation) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["method", "weights", "parameters", "clip", "frames", *columns.KEYS, "error"])
    for scores in result.methods:
        labels = [_inert(scores.method), _inert(scores.weights), scores.parameters]
        for clip in result.clips:
            figures = result.figures(scores, clip)
            frames = len(scores.clips[clip].psnr_per_frame) if figures else None
            error = None if figures else _inert(scores.error)
            writer.writerow([*labels, _inert(clip), frames, *map(figures.get, columns.KEYS), error])
    return text.getvalue()


def _inert(text: str | None) -> str | None:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if text and text.lstrip().startswith(("=", "+", "-", "@")) else text
