"""`vsr evaluate`: score methods against true footage."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from rich.progress import Progress
from rich.table import Column, Table

from vsr.cli.console import console
from vsr.cli.options import add_weights_and_settings, settings_from
from vsr.errors import OutputError

if TYPE_CHECKING:
    from vsr.evaluation.protocol import ClipScore
    from vsr.evaluation.results import Evaluation, MethodScores

EXAMPLES = """
  vsr evaluate vid4/ --scale 4
  vsr evaluate clip.mp4 --scale 2 --degradation h264:crf=23 --method lanczos --method fast
  vsr evaluate set5/ --scale 4 --crop 4 --weights runs/mine --json scores.json
"""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("references", nargs="+", metavar="REFERENCE", help="videos, images or folders of them")
    add("--method", action="append", default=[], metavar="NAME", help="repeat it to compare")
    add("--scale", type=int, metavar="N", help="default: that of --weights, or 2")
    add("--degradation", default="bicubic", metavar="NAME", help="how to make the input (bicubic)")
    add("--crop", type=int, default=0, metavar="N", help="border pixels to leave out (0)")
    add("--frames", type=int, metavar="N", help="use only the first N frames of each clip")
    add("--device", metavar="D", help="cpu, cuda, cuda:N or mps (default: the best one)")
    add("--json", type=Path, metavar="FILE", help="also write every score to this file")
    add_weights_and_settings(parser)


def run(arguments: Namespace) -> int:
    from vsr.api.evaluate import evaluate

    if arguments.json:
        _check_json_path(arguments.json)
    errors = console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("Scoring", total=None)
        result = evaluate(
            arguments.references,
            arguments.method,
            scale=arguments.scale,
            degradation=arguments.degradation,
            crop=arguments.crop,
            frames=arguments.frames,
            weights=arguments.weights,
            settings=settings_from(arguments),
            device=arguments.device,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    console().print(_table(result))
    print(f"Protocol: {result.protocol}.")
    if arguments.json:
        arguments.json.write_text(json.dumps(result.as_json(), indent=1), "utf-8")
    return 0


def _check_json_path(path: Path) -> None:
    if not path.parent.is_dir():
        raise OutputError(f"{path}: the folder {path.parent} does not exist")
    if path.is_dir() or (path.is_file() and path.suffix.lower() != ".json"):
        raise OutputError(f"{path}: exists and is not a .json file; choose another name")


def _table(result: "Evaluation") -> Table:
    words = [Column(name, overflow="fold") for name in ("method", "weights", "clip")]
    numbers = [Column(name, justify="right") for name in ("frames", "PSNR dB", "SSIM", "ms/frame")]
    table = Table(*words, *numbers, box=None)
    for scores in result.methods:
        labels = (scores.method, scores.weights or "-")
        frames = {name: len(score.psnr_per_frame) for name, score in scores.clips.items()}
        for name, score in scores.clips.items():
            table.add_row(*labels, name, str(frames[name]), *_figures(score))
        if len(frames) > 1:
            table.add_row(
                *labels, "mean", str(sum(frames.values())), *_figures(scores), style="bold"
            )
    return table


def _figures(score: "ClipScore | MethodScores") -> tuple[str, str, str]:
    return f"{score.psnr:.2f}", f"{score.ssim:.4f}", f"{1000 * score.seconds_per_frame:.1f}"
