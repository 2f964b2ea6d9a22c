"""Failures that a user can fix. Each message is one line: the file, the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class VsrError(Exception):
    """Base of every error that the command line prints without a traceback."""


class InputError(VsrError):
    """A file or folder cannot be read or used."""


class OutputError(VsrError):
    """The result cannot be written where, or how, it was asked for."""


class SettingError(VsrError):
    """A name or value is unknown or out of range."""


class WeightsError(VsrError):
    """Weights are missing, unreadable or made for something else."""


class KernelError(VsrError):
    """A CPU loop cannot be compiled or stored."""

    @classmethod
    def caused_by(cls, error: Exception, problem: str) -> Self:
        """One line, although the compiler's messages fill pages."""
        cause = first_line(error)
        return cls(f"{problem} ({type(error).__name__}: {cause})")


def first_line(error: BaseException) -> str:
    """Of a library's message, which may fill pages."""
    return str(error).strip().partition("\n")[0]


def unknown_name(kind: str, name: str, known: Iterable[str]) -> SettingError:
    """The error for a name that is not among `known`, suggesting the closest one."""
    choices = sorted(known)
    if close := get_close_matches(name.lower(), choices, n=1):
        return SettingError(f"unknown {kind} {name!r}; did you mean {close[0]!r}?")
    return SettingError(f"unknown {kind} {name!r}; choose from: {', '.join(choices) or 'none'}")
