"""From a path to the right kind of source."""

import os
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from pathlib import Path

from vsr.errors import InputError
from vsr.media.read.edit.edits import add_edits
from vsr.media.read.filenames import STILL_SUFFIXES
from vsr.media.read.images.stills import StillSource, is_animated_png
from vsr.media.read.images.webp import WebpSource, is_animated_webp
from vsr.media.read.source import PIPE, Reading, Source
from vsr.media.read.video import VideoSource


def open_source(
    location: str | PathLike[str], reading: Reading | None = None, *, as_image: bool = False
) -> Source:
    """A video, a frame folder, an image, or y4m on a pipe. Raises `InputError` if unusable.

    `as_image` takes an animated WebP for its first picture.
    """
    reading = reading or Reading()
    source = _opened(location, reading, as_image)
    whole = replace(reading, start=Fraction(0), duration=None)
    add_edits(source, lambda: _opened(location, whole, as_image))
    return source


def _opened(location: str | PathLike[str], reading: Reading, as_image: bool) -> Source:
    if location == PIPE:
        return VideoSource(None, reading)
    if not os.fspath(location):
        raise InputError("the input's name is empty")
    path = Path(location)
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file")
        if path.is_file() and path.stat().st_size == 0:
            raise InputError(f"{path}: the file is empty")
        if not as_image and is_animated_webp(path):
            return WebpSource(path, reading)
        if path.is_dir() or (path.suffix.lower() in STILL_SUFFIXES and not is_animated_png(path)):
            return StillSource(path, reading)
        return VideoSource(path, reading)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from error
