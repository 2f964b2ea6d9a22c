"""Arguments that several commands share."""

from argparse import ArgumentParser, Namespace, _ActionsContainer
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from vsr.errors import SettingError


def add_weights_and_settings(parser: ArgumentParser) -> None:
    """`--weights` and `--set`."""
    parser.add_argument(
        "--weights",
        metavar="NAME|FILE",
        help="a shipped name, a file, a run's or a sweep's folder, hf:OWNER/REPO, "
        "or another project's .pth",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting of the method: flow=zero, say, ignores motion. "
        "vsr methods NAME explains each setting that a method has",
    )


def degradation_names() -> str:
    """The values of `--degradation`, for its help."""
    from vsr.catalog.entries import names

    return f"{', '.join(names('degradation'))}; settings follow a colon, as in h264:crf=23"


def add_job_flags(parser: _ActionsContainer) -> None:
    """`--tile` and `--piece-seconds`."""
    add = parser.add_argument
    add("--tile", type=int, metavar="N", help="run networks on NxN tiles (default: as needed)")
    add("--piece-seconds", type=float, metavar="S", help="the most video that a crash loses (10)")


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


def options_from(arguments: Namespace) -> dict[str, Any]:
    """The flags that were given and are fields of `UpscaleOptions`, which has the same names."""
    from vsr.jobs.options import UpscaleOptions

    values = vars(arguments) | {
        "settings": settings_from(arguments) or None,
        "encoder_options": _encoder_options(arguments.encoder_option) or None,
    }
    names = (each.name for each in fields(UpscaleOptions))
    return {name: values[name] for name in names if values.get(name) is not None}


def settings_from(arguments: Namespace) -> dict[str, Any]:
    """The values of `--set`."""
    from vsr.catalog.entries import parse_value

    return {key: parse_value(value) for key, value in _pairs("--set", arguments.set)}


def _encoder_options(texts: list[str]) -> dict[str, str]:
    options: dict[str, str] = {}
    for key, value in _pairs("--encoder-option", texts):
        is_list = key in options and key.endswith("-params")
        options[key] = f"{options[key]}:{value}" if is_list else value
    return options


def _pairs(flag: str, texts: list[str]) -> Iterator[tuple[str, str]]:
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise SettingError(f"{flag} takes KEY=VALUE, got {text!r}")
        yield key, value
