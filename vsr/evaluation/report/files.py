"""Writes the report's files."""

import csv
import io
from dataclasses import asdict
from pathlib import Path

from vsr.evaluation.columns import KEYS
from vsr.evaluation.report.markup import as_latex, as_markdown
from vsr.evaluation.report.page import render_page
from vsr.evaluation.report.pages import PAGE, check_page_folder
from vsr.evaluation.results import Evaluation
from vsr.evaluation.scores_file import write_json
from vsr.evaluation.tables import all_tables
from vsr.files import write_whole

JSON, CSV, MARKDOWN, LATEX = "scores.json", "scores.csv", "scores.md", "scores.tex"


def check_report_folder(folder: Path) -> None:
    """Refuse a place where a report cannot go, or would replace a page that is not a report."""
    check_page_folder(folder, "evaluate", flag="--report", kind="report")


def write_report(result: Evaluation, folder: Path, *, with_page: bool = True) -> None:
    """Write the JSON and CSV files and, since they take longer, optionally the page and tables."""
    folder.mkdir(parents=True, exist_ok=True)
    write_json(result, folder / JSON)
    # The byte-order mark makes Excel read clip names as UTF-8.
    write_whole(folder / CSV, "\ufeff" + _as_csv(result))
    if with_page:
        write_whole(folder / PAGE, render_page(result))
        tables = all_tables(result)
        write_whole(folder / MARKDOWN, as_markdown(tables, result.protocol))
        write_whole(folder / LATEX, as_latex(tables, result.protocol))


def _as_csv(result: Evaluation) -> str:
    text = io.StringIO()
    first = ["method", "weights", "parameters", "clip", "frames", *KEYS, "error"]
    added = [key for key in result.keys if key not in KEYS]
    writer = csv.DictWriter(
        text, [*first, *added, "reference", "degradation", "qp", "kilobits_per_second"]
    )
    writer.writeheader()
    for scores in result.methods:
        for clip in result.clips:
            row = asdict(result.inputs[clip]) if clip in result.inputs else {}
            row |= {"reference": row.get("clip", clip), "clip": clip, "method": scores.method}
            row |= {"weights": scores.weights_on(clip), "parameters": scores.parameters}
            if figures := result.figures(scores, clip):
                row |= {"frames": len(scores.clips[clip].psnr_per_frame), **figures}
            else:
                row["error"] = scores.error
            writer.writerow({key: _inert(value) for key, value in row.items()})
    return text.getvalue()


def _inert(value: object) -> object:
    """Keeps a spreadsheet from running a name as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
