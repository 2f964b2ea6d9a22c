"""How commands talk to the user: results on standard output, all else on standard error."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stderr
from io import TextIOWrapper
from pathlib import Path
from typing import Any, TextIO

from rich.console import Console

from vsr.errors import VsrError

BAD_INPUT, DAMAGED_INPUT, INTERRUPTED = 2, 3, 130


def console(*, stderr: bool = False) -> Console:
    """A console that shows file names as they are: no markup, emoji codes or cut lines."""
    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if terminal else 400
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = {logging.WARNING: "warning: ", logging.ERROR: "vsr: "}.get(record.levelno, "")
        print(f"{prefix}{record.getMessage()}", file=sys.stderr, flush=True)


class _Expendable:
    """A stream whose reader may go away, as `head` or a terminal does, while the work goes on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)


def reporting(command: Callable[[], int]) -> int:
    """Run `command` with the package's log on standard error, and turn errors into exit codes."""
    sys.stderr = sys.stderr or Path(os.devnull).open("w")  # noqa: SIM115 (closed by `2>&-`)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):  # a file's name need not be valid text
            stream.reconfigure(errors="backslashreplace")
    with redirect_stderr(_Expendable(sys.stderr)):  # type: ignore[type-var]
        return _exit_code_of(command)


def _exit_code_of(command: Callable[[], int]) -> int:
    logger = logging.getLogger("vsr")
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [_Lines()], False
    logger.setLevel(logging.INFO)
    try:
        return command()
    except VsrError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        print("vsr: interrupted", file=sys.stderr)
        return INTERRUPTED
    finally:
        logger.handlers, logger.propagate = before[:2]
        logger.setLevel(before[2])


def _fail(message: str) -> int:
    print(f"vsr: {' '.join(message.splitlines())}", file=sys.stderr)
    return BAD_INPUT
