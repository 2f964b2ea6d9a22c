"""`vsr prepare`: turn long videos into a training set."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from vsr.cli.console import DAMAGED_INPUT
from vsr.cli.progress import step_progress

EXAMPLES = """
  vsr prepare footage/ --output prepared/mine
  vsr prepare film.mkv --output prepared/film --height 720 --crop 0,90,0,90 --val-scenes 2,8,18
  vsr prepare myanmar.mp4 --preset myanmar --crop 0,0,0,80 --output prepared/myanmar
"""


def _numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(part) for part in text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"takes whole numbers with commas between, got {text!r}") from None


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="videos, frame folders or folders of them")
    add("--output", required=True, metavar="DIR", help="a new or empty folder")
    add("--height", type=int, default=540, metavar="N", help="reduce taller videos to this (540)")
    add(
        "--crop",
        type=_numbers,
        default=(0, 0, 0, 0),
        metavar="L,T,R,B",
        help="pixels to drop at each side after reducing, for a logo or black bars",
    )
    add("--min-frames", type=int, default=7, metavar="N", help="drop shorter scenes (7)")
    add("--preset", metavar="NAME", help="myanmar: that video's 59 scenes, 6 of them held out")
    add("--grey", action="store_true", help="keep luma alone, which is smaller and quicker to read")
    split = parser.add_mutually_exclusive_group().add_argument
    split("--val", type=int, metavar="N", help="hold out the last N scenes (default: a tenth)")
    split("--val-scenes", type=_numbers, metavar="A,B", help="hold out these, counted from 1")


def run(arguments: Namespace) -> int:
    from vsr.api.prepare import prepare

    with step_progress("Preparing") as progress:
        result = prepare(
            arguments.inputs,
            arguments.output,
            height=arguments.height,
            crop=arguments.crop,
            min_frames=arguments.min_frames,
            val=arguments.val_scenes or arguments.val,
            preset=arguments.preset,
            colour=not arguments.grey,
            progress=progress,
        )
    for split in ("train", "val"):
        frames = [scene.frames for scene in result.scenes if scene.split == split]
        print(f"{split}: {len(frames)} scenes, {sum(frames)} frames")
    print(f"Wrote {arguments.output}. Give it to vsr train as data.root.")
    return DAMAGED_INPUT if result.problems else 0
