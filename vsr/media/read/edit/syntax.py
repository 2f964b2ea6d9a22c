"""The text of `--crop` and `--filter`."""

import re
from collections.abc import Sequence

import av
import av.filter

from vsr.errors import SettingError
from vsr.media.picture import Margins

#: A filter's name and its arguments.
Filter = tuple[str, str]

_LITERAL = r"\\(.)|'([^']*)'"
_ONE_FILTER = re.compile(r"\s*(\w+)(?:@\w+)?\s*(?:=((?:\\.|'[^']*'|[^\\',;\[\]])*))?(,|\Z)", re.S)
_MOVE_TIME = ("setpts", "trim", "reverse", "loop", "tpad")


def parse_crop(value: str | Sequence[int]) -> Margins | str:
    """`auto`, or the margins from `L,T,R,B` or four numbers."""
    text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if text == "auto":
        return text
    if not re.fullmatch(r" *[0-9]{1,6} *(, *[0-9]{1,6} *){3}", text):
        raise SettingError(
            "--crop takes auto, or the pixels to remove as LEFT,TOP,RIGHT,BOTTOM, "
            f"as in 0,60,0,60; got {value!r}"
        )
    left, top, right, bottom = map(int, text.split(","))
    return left, top, right, bottom


def parse_chain(text: str) -> list[Filter]:
    """The filters in what `ffmpeg -vf` takes. PyAV has no call for FFmpeg's own parser."""
    filters, position, more = [], 0, True
    while more:
        if not isinstance(text, str) or not (found := _ONE_FILTER.match(text, position)):
            raise SettingError(
                f"--filter takes one chain with no labels, as in deblock,hue=s=1.2; got {text!r}"
            )
        name, position, more = found[1], found.end(), bool(found[3])
        if name not in av.filter.filters_available:
            raise SettingError(
                f"--filter: PyAV's FFmpeg has no filter {name!r}; pipe y4m from an ffmpeg that has"
            )
        if name in _MOVE_TIME:
            raise SettingError(
                f"--filter: {name} would put the sound out of step; see --start and --duration"
            )
        filters.append((name, re.sub(_LITERAL, r"\1\2", (found[2] or "").strip())))
    return filters
