"""The flags of every command that writes a video."""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_output_flags(parser: ArgumentParser) -> None:
    """`--codec`, `--crf`, `--preset` and `--overwrite`."""
    add = parser.add_argument_group("encoding").add_argument
    add("--codec", metavar="C", help="h264, hevc, av1, vp9, prores, ffv1, h264_nvenc or hevc_nvenc")
    add("--crf", type=float, metavar="N", help="lower is better (default: visually lossless)")
    add("--preset", metavar="P", help="the encoder's speed, such as medium (default: a fast one)")
    add("--overwrite", action="store_true", help="replace an output that exists")


def output_flags_from(arguments: Namespace) -> dict[str, Any]:
    """Their values, as keyword arguments."""
    return {name: getattr(arguments, name) for name in ("codec", "crf", "preset", "overwrite")}
