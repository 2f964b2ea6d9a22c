"""`--crop` and then `--filter`, set up for one source."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

from vsr.errors import InputError
from vsr.media.picture import Margins, Picture, Size, size_text
from vsr.media.read.edit.bars import find_bars
from vsr.media.read.edit.chain import Chain
from vsr.media.read.source import Source

_SAMPLES = 48


def add_edits(source: Source, whole: Callable[[], Source]) -> None:
    """Make `source` give its pictures as its reading asks, and describe them so.

    `whole` opens all of the input, so that a dark excerpt gets the bars of its film.
    """
    crop, text = source.reading.crop, source.reading.filter
    margins = _bars_in(source, whole) if isinstance(crop, str) else crop or (0, 0, 0, 0)
    source.reading = replace(source.reading, crop=margins if any(margins) else None)
    if text is None and not any(margins):
        return
    name, about = source.name, source.description
    about = replace(about, size=_size_left(name, about.size, margins))
    filters = None if text is None else Chain(name, text, about)

    def cropped(picture: Picture) -> Picture:
        _size_left(name, picture.size, margins)
        return picture.cropped(*margins)

    def edit(pictures: Iterator[Picture], clock: Fraction) -> Iterator[Picture]:
        return filters(map(cropped, pictures), clock) if filters else map(cropped, pictures)

    source.edit, source.description = edit, filters.after if filters else about


def _bars_in(source: Source, whole: Callable[[], Source]) -> Margins:
    if source.is_pipe:
        raise InputError(f"{source.name}: --crop auto cannot look ahead in a pipe; give L,T,R,B")
    film, size = whole() if source.reading.is_excerpt else source, source.description.size
    if film.description.sizes_vary or film.description.aspects_vary:
        source.notices.append("nothing is cropped, since the pictures differ in shape")
        return 0, 0, 0, 0
    margins = find_bars(each for each in film.sample(_SAMPLES) if each.size == size)
    source.notices.append(
        f"the bars are removed, as by --crop {','.join(map(str, margins))}"
        if any(margins)
        else "--crop auto found no bars"
    )
    return margins


def _size_left(name: str, size: Size, margins: Margins) -> Size:
    left, top, right, bottom = margins
    rest = size[0] - top - bottom, size[1] - left - right
    if min(rest) < 1:
        raise InputError(f"{name}: --crop leaves nothing of its {size_text(size)} pixels")
    return rest
