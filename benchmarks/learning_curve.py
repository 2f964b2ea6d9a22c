"""Validation PSNR against training time, from the checkpoints that `callbacks=periodic` keeps.

    python benchmarks/learning_curve.py FOOTAGE runs/RUN/checkpoints/step_*.ckpt --plot curve.svg

Each is scored on whole clips and on their first frames alone, with the degradation of its run.
Time is counted at the run's best pace between two checkpoints, so pauses and other jobs add none.
For a run that started from another's weights, `--after` takes the table that was printed for that.
"""

import csv
import sys
from argparse import ArgumentParser
from itertools import pairwise
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

import vsr
from vsr.training.budget import Budget
from vsr.weights import read_checkpoint, read_header

FRAMES = {"whole clips": None, "first frames alone": 1}


def hours_of(checkpoints: list[Path]) -> list[float]:
    marks = [
        (saved["global_step"], saved["callbacks"][Budget(steps=1).state_key]["seconds"])
        for saved in map(read_checkpoint, checkpoints)
    ]
    stretches = pairwise(sorted({0: 0.0, **dict(marks)}.items()))
    pace = min((end - start) / (last - first) for (first, start), (last, end) in stretches)
    return [step * pace / 3600 for step, _ in marks]


def psnr_of(checkpoint: Path, footage: Path, frames: int | None) -> float:
    header = read_header(checkpoint)
    result = vsr.evaluate(
        footage, header.method, weights=checkpoint, degradation=header.degradation, frames=frames
    )
    return result[header.method].psnr


def read_table(path: Path) -> dict[float, list[float]]:
    _, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    return {float(hours): list(map(float, scores)) for hours, *scores in filter(None, rows)}


def draw(scores: dict[float, list[float]], path: Path) -> None:
    figure = Figure((9, 3.2), layout="constrained")
    for index, title in enumerate(FRAMES):
        axes = figure.add_subplot(1, len(FRAMES), index + 1)
        axes.plot(list(scores), [row[index] for row in scores.values()], "o-")
        axes.set(title=title, xlabel="hours of training", ylabel="PSNR, dB")
        axes.grid(alpha=0.25)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("footage", type=Path)
    parser.add_argument("checkpoints", type=Path, nargs="+")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--after", type=Path, help="an earlier table, which this one continues")
    options = parser.parse_args()
    scores = read_table(options.after) if options.after else {}
    start = max(scores, default=0.0)
    for hours, checkpoint in sorted(
        zip(hours_of(options.checkpoints), options.checkpoints, strict=True)
    ):
        scores[start + hours] = [
            psnr_of(checkpoint, options.footage, count) for count in FRAMES.values()
        ]
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["hours", *FRAMES])
    table.writerows([f"{each:.3f}" for each in (hours, *row)] for hours, row in scores.items())
    if options.plot:
        draw(scores, options.plot)


if __name__ == "__main__":
    main()
