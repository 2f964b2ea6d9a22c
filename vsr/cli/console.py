"""How commands talk to the user: results on standard output, all else on standard error."""

import logging
import sys
from collections.abc import Callable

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
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"{prefix}{record.getMessage()}", file=sys.stderr, flush=True)


def reporting(command: Callable[[], int]) -> int:
    """Run `command` with the package's log on standard error, and turn errors into exit codes."""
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
