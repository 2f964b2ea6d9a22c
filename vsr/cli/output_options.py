"""The flags of every command that writes a video."""

from argparse import ArgumentParser, Namespace
from typing import Any

from vsr.errors import SettingError


def add_output_flags(parser: ArgumentParser) -> None:
    """Those for the encoder, and `--overwrite`."""
    add = parser.add_argument_group("encoding").add_argument
    add(
        "--codec",
        metavar="C",
        help="h264, hevc, av1, vp9, prores or ffv1; or a GPU's encoder, such as hevc_nvenc, "
        "av1_qsv, h264_amf or hevc_videotoolbox",
    )
    add("--crf", type=float, metavar="N", help="lower is better (default: visually lossless)")
    add("--preset", metavar="P", help="the encoder's speed, such as medium (default: a fast one)")
    add("--bitrate", metavar="RATE", help="in place of --crf: the average, as in 2500k or 4M")
    add(
        "--encoder-option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="one of FFmpeg's options for the encoder, as in tune=film; repeat it for more",
    )
    add("--overwrite", action="store_true", help="replace an output that exists")


def output_flags_from(arguments: Namespace) -> dict[str, Any]:
    """Their values, as keyword arguments."""
    options: dict[str, str] = {}
    for text in arguments.encoder_option:
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise SettingError(f"--encoder-option takes KEY=VALUE, got {text!r}")
        is_list = key in options and key.endswith("-params")
        options[key] = f"{options[key]}:{value}" if is_list else value
    names = "codec", "crf", "preset", "bitrate", "overwrite"
    return {name: getattr(arguments, name) for name in names} | {"encoder_options": options or None}
