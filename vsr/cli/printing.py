"""`--quiet` and `--json`, for commands that scripts run."""

import json
import logging
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from vsr.errors import SettingError


def add_printing_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("printing").add_argument
    add("--quiet", action="store_true", help="print only warnings and errors")
    add("--json", action="store_true", help="print the result as one JSON object, for scripts")


def quieten(arguments: Namespace) -> None:
    """Follow `--quiet`, until the command ends."""
    if arguments.quiet:
        logging.getLogger("vsr").setLevel(logging.WARNING)


def check_standard_output(arguments: Namespace, output: str) -> None:
    """Refuse `--json` if the video is piped."""
    if arguments.json and (output == "-" or Path(output) == Path("/dev/stdout")):
        raise SettingError("--json and the video cannot share standard output; name an output file")


def print_json(result: object) -> None:
    print(json.dumps(result, indent=1, default=os.fspath))
