"""`vsr fuse`: make one better video from several compressed copies of it."""

import logging
import time
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from vsr.cli.console import DAMAGED_INPUT
from vsr.cli.options import (
    add_job_flags,
    add_output_flags,
    add_weights_and_settings,
    degradation_names,
    options_from,
)
from vsr.cli.printing import add_printing_flags, check_standard_output, print_json, quieten
from vsr.cli.progress import frame_progress

EXAMPLES = """
  vsr fuse 360p.mp4 720p.mkv --output best.mp4
  vsr fuse a.hevc b.hevc --output big.y4m --size 352x288 \\
      --degradation bicubic --degradation bicubic_aliased
  vsr fuse clip.mp4 --output clean.mp4 --method lfbf_unrolled --duration 5
"""

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("copies", nargs="+", metavar="COPY", help="the same video at any size and quality")
    add("--output", required=True, metavar="FILE", help="its extension gives the format")
    add("--size", metavar="WxH", help="the output's size (default: that of the largest copy)")
    add("--method", metavar="NAME", help="lfbf (default) or lfbf_unrolled")
    add_weights_and_settings(parser)
    add(
        "--degradation",
        dest="degradations",
        action="append",
        default=[],
        metavar="NAME",
        help="how a copy was reduced, if that is known, once for each copy or once for all: "
        + degradation_names(),
    )
    add("--start-from", metavar="METHOD", help="enlarges each copy first (default: as vsr upscale)")
    add("--duration", metavar="T", help="stop after this long, in seconds or H:MM:SS")
    add("--device", metavar="D", help="cpu, cuda, cuda:N or mps (default: the best one)")
    add_job_flags(parser)
    add_output_flags(parser)
    add_printing_flags(parser)


def run(arguments: Namespace) -> int:
    from vsr.api.fuse import fuse

    quieten(arguments)
    check_standard_output(arguments, arguments.output)
    began = time.monotonic()
    with frame_progress("Fusing") as bar:
        result = fuse(
            arguments.copies,
            arguments.output,
            degradations=arguments.degradations,
            start_from=arguments.start_from,
            progress=None if arguments.quiet else bar,
            **options_from(arguments),
        )
    seconds = time.monotonic() - began
    log.info(
        "Wrote %s: %d frames in %.1f s", result.output or "standard output", result.frames, seconds
    )
    if arguments.json:
        print_json({"format_version": 1, **asdict(result), "seconds": round(seconds, 2)})
    return DAMAGED_INPUT if result.damage else 0
