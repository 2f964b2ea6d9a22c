"""The `vsr` command. Each subcommand is a module with `EXAMPLES`, `add_arguments` and `run`."""

import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import NoReturn

import vsr
from vsr.cli import evaluate, methods, train
from vsr.cli.console import BAD_INPUT, reporting

COMMANDS = {
    "evaluate": evaluate,
    "methods": methods,
    "train": train,
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message}; see {self.prog} --help\n")


def build_parser() -> ArgumentParser:
    """The parser of every command."""
    parser = _Parser(prog="vsr", description="Video super-resolution.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"vsr {vsr.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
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
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["train"] and not {"-h", "--help"} & set(words):
        return train.main(words[1:])  # Hydra has flags of its own
    arguments = build_parser().parse_args(words or ["--help"])
    return reporting(lambda: int(COMMANDS[arguments.command].run(arguments)))
