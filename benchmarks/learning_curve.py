"""Validation PSNR against training time, over the legs of a long schedule.

    python benchmarks/learning_curve.py FOOTAGE TABLE.csv CHECKPOINT...

Each call scores one leg's checkpoints at x4 with bicubic input, adds them to the table after the
legs that it holds, and draws the table beside it as SVG. A weight file counts as a leg's start.
"""

import csv
from argparse import ArgumentParser
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

import vsr
from vsr.weights import read_checkpoint

LOOKAHEAD = 4  # as the weights are shipped; a leg trains with less
CURVES = {"moving": "whole clips", "first_frames": "first frames alone"}

Row = dict[str, float]


def scored(footage: Path, weights: Path, earlier: Row) -> Row:
    steps, seconds = 0, 0.0
    if weights.suffix == ".ckpt":
        saved = read_checkpoint(weights)
        steps, seconds = saved["global_step"], saved["callbacks"]["Budget"]["seconds"]
    row = {"hours": earlier["hours"] + seconds / 3600, "steps": earlier["steps"] + steps}
    for name, frames in zip(CURVES, (None, 1), strict=True):
        result = vsr.evaluate(
            footage, "quality", weights=weights, frames=frames, settings={"lookahead": LOOKAHEAD}
        )
        row[name] = result["quality"].psnr
    return {name: round(value, 3) for name, value in row.items()}


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure((9, 3.2), layout="constrained")
    for place, (name, title) in enumerate(CURVES.items(), 1):
        axes = figure.add_subplot(1, len(CURVES), place)
        axes.plot([row["hours"] for row in rows], [row[name] for row in rows], "o-")
        axes.set(title=title, xlabel="hours of training", ylabel="PSNR, dB")
        axes.grid(alpha=0.25)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("table", type=Path)
    parser.add_argument("checkpoints", type=Path, nargs="*")
    options = parser.parse_args()
    lines = options.table.read_text("utf-8-sig").splitlines() if options.table.exists() else []
    rows = [{name: float(text) for name, text in row.items()} for row in csv.DictReader(lines)]
    earlier = rows[-1] if rows else {"hours": 0.0, "steps": 0}
    rows += [scored(options.footage, each, earlier) for each in options.checkpoints]
    rows.sort(key=lambda row: row["steps"])
    with options.table.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ["hours", "steps", *CURVES], lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: f"{value:g}" for name, value in row.items()} for row in rows)
    draw(rows, options.table.with_suffix(".svg"))


if __name__ == "__main__":
    main()
