"""The `vsr` command. Each subcommand is a module with `EXAMPLES`, `add_arguments` and `run`."""

import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import vsr
from vsr.cli import train
from vsr.cli.console import BAD_INPUT, reporting

COMMANDS = (
    "demo",
    "upscale",
    "fuse",
    "evaluate",
    "inspect",
    "methods",
    "train",
    "prepare",
    "export",
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message}; see {self.prog} --help\n")


def build_parser(names: Sequence[str] = COMMANDS) -> ArgumentParser:
    """The parser of the named commands."""
    parser = _Parser(prog="vsr", description="Video super-resolution.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"vsr {vsr.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in names:
        module = import_module(f"vsr.cli.{name}")
        summary = (module.__doc__ or "").partition(": ")[2].splitlines()[0].rstrip(".")
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"examples:{module.EXAMPLES}",
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["train"] and not {"-h", "--help"} & set(words):
        return train.main(words[1:])  # Hydra has flags of its own
    wanted = [name for name in words[:1] if name in COMMANDS] or COMMANDS
    arguments = build_parser(wanted).parse_args(words or ["--help"])
    return reporting(lambda: int(arguments.run(arguments)))
