"""The `vsr` command. Each subcommand is a module with `EXAMPLES`, `add_arguments` and `run`."""

import glob
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NoReturn

from vsr.cli.commands import train
from vsr.cli.console import BAD_INPUT, reporting
from vsr.version import __version__

COMMANDS = (
    "demo",
    "upscale",
    "preview",
    "fuse",
    "evaluate",
    "inspect",
    "methods",
    "train",
    "prepare",
    "export",
    "doctor",
)


class _Parser(ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuses the words that a command does not know, which argparse leaves to `vsr` itself."""
        known, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flag = unknown[0].partition("=")[0]
            close = get_close_matches(flag, self._option_string_actions, n=1, cutoff=0.7)
            hint = f" (did you mean {close[0]}?)" if close and flag.startswith("-") else ""
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        return known, unknown

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message}; see {self.prog} --help\n")


def build_parser(names: Sequence[str] = COMMANDS) -> ArgumentParser:
    """The parser of the named commands."""
    parser = _Parser(prog="vsr", description="Video super-resolution.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"vsr {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in names:
        module = import_module(f"vsr.cli.commands.{name}")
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


def with_wildcards_expanded(words: Sequence[str]) -> list[str]:
    """Windows' shells leave `*` and `?` to the program. Brackets there are part of a name."""
    expanded = []
    for word in words:
        is_pattern = "*" in word or "?" in word
        matches = glob.glob(word.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += sorted(matches) or [word]
    return expanded


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None and sys.platform == "win32":
        words = with_wildcards_expanded(words)
    if words[:1] == ["train"] and not {"-h", "--help"} & set(words):
        return train.main(words[1:])  # Hydra has flags of its own
    wanted = [name for name in words[:1] if name in COMMANDS] or COMMANDS
    arguments = build_parser(wanted).parse_args(words or ["--help"])
    return reporting(lambda: int(arguments.run(arguments)))
