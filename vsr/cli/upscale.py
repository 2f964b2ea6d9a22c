"""`vsr upscale`: enlarge a video, a folder of frames or an image."""

import logging
import os
import time
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vsr.cli.console import BAD_INPUT, DAMAGED_INPUT, reporting
from vsr.cli.options import add_job_flags, add_weights_and_settings, settings_from
from vsr.cli.output_options import add_output_flags, output_flags_from
from vsr.cli.progress import frame_progress
from vsr.errors import InputError, OutputError, SettingError

if TYPE_CHECKING:
    from vsr.api.upscale import Upscaled

EXAMPLES = """
  vsr upscale clip.mp4                                   # writes clip_x2.mp4
  vsr upscale clip.mp4 big.mkv --height 1080 --codec hevc
  vsr upscale old.avi --sharpness 0.7
  vsr upscale noisy.mpg clean.mp4 --scale 1              # clean up at the same size
  vsr upscale film.mkv preview.mp4 --start 12:30 --duration 5
  vsr upscale *.mp4 --output-dir upscaled --scale 4
  ffmpeg -i in.mp4 -f yuv4mpegpipe - | vsr upscale - - | ffmpeg -i - out.mp4
"""
_PASSED_ON = (
    *("scale", "height", "size", "method", "weights", "degradation", "device", "output_dir"),
    *("denoise", "deblock", "sharpness", "chroma"),
    *("start", "duration", "deinterlace", "input_size", "input_format", "fps"),
    *("tile", "compile", "piece_seconds"),
)

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT [OUTPUT] [options]\n       %(prog)s INPUT... --output-dir DIR"
    add = parser.add_argument
    add(
        "paths", nargs="+", metavar="INPUT [OUTPUT]", help="files or frame folders; - is a y4m pipe"
    )
    add("--output-dir", metavar="DIR", help="write here, and take every path for an input")
    size = parser.add_mutually_exclusive_group().add_argument
    size("--scale", type=int, metavar="N", help="default: that of --weights, or 2")
    size("--height", type=int, metavar="N", help="the output's height; the width follows")
    size("--size", metavar="WxH", help="the output's size")
    add("--method", metavar="NAME", help="see vsr methods (default: fast, or quality on a GPU)")
    add_weights_and_settings(parser)
    add("--degradation", metavar="NAME", help="how the input was made, if that is known")
    add_output_flags(parser)

    add = parser.add_argument_group("the look").add_argument
    add("--denoise", metavar="X", help="auto (default), or from 0, which keeps grain, to 1")
    add("--deblock", metavar="X", help="auto (default), or from 0 to 1")
    add(
        "--sharpness", metavar="X", help="from 0, which is faithful (default), to 1, which is crisp"
    )
    add("--chroma", metavar="MODE", help="learned (default with general weights) or resample")

    add = parser.add_argument_group("reading").add_argument
    add("--start", metavar="T", help="begin here, in seconds or H:MM:SS")
    add("--duration", metavar="T", help="stop after this long")
    add(
        "--deinterlace", metavar="MODE", help="auto (default), on, off, or telecine to restore film"
    )
    add("--input-size", metavar="WxH", help="the size of raw .yuv input")
    add("--input-format", metavar="F", help="the pixel format of raw .yuv input (yuv420p)")
    add("--fps", metavar="N", help="the rate of an input that has none (25)")

    running = parser.add_argument_group("running")
    add = running.add_argument
    add("--device", action="append", metavar="D", help="cpu, cuda:N or mps; repeat to use several")
    add("--compile", action="store_true", help="use torch.compile; for long jobs on a GPU")
    add_job_flags(running)


def run(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in _PASSED_ON} | output_flags_from(arguments)
    if arguments.set:
        options["settings"] = settings_from(arguments)
    paths = arguments.paths
    if arguments.output_dir is not None:
        return upscale_all(paths, None, options)
    if len(paths) > 2:
        raise SettingError("several inputs need --output-dir DIR")
    return upscale_all(paths[:1], paths[1] if paths[1:] else None, options)


def upscale_all(inputs: Sequence[str], output: str | None, options: dict[str, Any]) -> int:
    """Upscale each input with the options that are not None, and return the exit code.

    An input that fails does not stop the others.
    """
    given = {name: value for name, value in options.items() if value is not None}
    names = Counter(Path(each).absolute().name for each in inputs)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise SettingError(f"two inputs are called {repeated[0]}, so their outputs would collide")
    with ExitStack() as stack:
        if "LOCAL_RANK" in os.environ:  # one group serves all the inputs
            from vsr.inference.job.process_group import joined

            if not stack.enter_context(joined(True)).leads:
                logging.getLogger("vsr").setLevel(logging.ERROR)
        codes, keep = [], [Path(each) for each in inputs] if inputs[1:] else []
        for each in inputs:
            try:
                result = _upscale_one(each, output, given | {"keep": keep})
            except (InputError, OutputError) as error:
                codes.append(reporting(partial(_raise, error)))
            else:
                codes.append(DAMAGED_INPUT if result.damage else 0)
                keep.append(Path(result))
    return BAD_INPUT if BAD_INPUT in codes else max(codes, default=0)


def _raise(error: Exception) -> int:
    raise error


def _upscale_one(input: str, output: str | None, options: dict[str, Any]) -> "Upscaled":
    from vsr.api.upscale import upscale

    began, shown = time.monotonic(), log.isEnabledFor(logging.INFO)
    try:
        with frame_progress() as bar:
            result = upscale(
                input, output, **options, distributed=True, progress=bar if shown else None
            )
    except KeyboardInterrupt:
        if "-" not in (input, output):
            log.info("Repeat the command to go on from the last finished piece.")
        raise
    log.info(
        "Wrote %s: %d frame%s in %.1f s",
        result.output or "standard output",
        result.frames,
        "" if result.frames == 1 else "s",
        time.monotonic() - began,
    )
    return result
