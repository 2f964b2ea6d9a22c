"""Where PyAV 18, the last for Python 3.11, differs from 19."""

from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Stream

_IS_18 = av.__version__.startswith("18.")


def open_input(
    file: Any, kind: str | None = None, options: dict[str, str] | None = None
) -> InputContainer:
    """A `Path`, which is never taken for a pattern, or a reader. Tags need not be UTF-8."""
    arguments: dict[str, Any] = {"container_options": dict(options or {})}
    if _IS_18:  # 19 does both unasked
        arguments["container_options"]["pattern_type"] = "none"
        arguments["metadata_errors"] = "surrogateescape"
    return av.open(file.absolute() if isinstance(file, Path) else file, "r", kind, **arguments)


def clear_initial_padding(stream: Stream) -> None:
    """Only 19 has this count of samples that a player skips."""
    if not _IS_18:
        context: Any = stream.codec_context
        context.initial_padding = 0
