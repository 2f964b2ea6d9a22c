"""Arguments that several commands share."""

from argparse import ArgumentParser, Namespace, _ActionsContainer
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


def settings_from(arguments: Namespace) -> dict[str, Any]:
    """The values of `--set`."""
    from vsr.catalog.entries import parse_value

    settings = {}
    for text in arguments.set:
        key, equals, value = text.partition("=")
        if not equals:
            raise SettingError(f"--set takes KEY=VALUE, got {text!r}")
        settings[key] = parse_value(value)
    return settings
