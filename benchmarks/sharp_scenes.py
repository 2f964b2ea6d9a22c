"""Sharp footage made from stills and pages of text. Real clips are softer, and so they flatter.

Nothing here uses vsr, so its camera cannot favour what was trained on it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from random import Random

import damaged_clips as damaged
import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIZE = 480, 288
#: The view is reduced by this much, which hides the still's own softness and JPEG blocks.
REDUCTION = 4 / 3
#: Each frame's step right and down in the result's pixels, and its zoom.
Move = tuple[float, float, float]
STILL: Move = 0, 0, 0
MOVES: list[Move] = [(1.3, 0.4, 0), (-0.6, 0.9, 0.002), (2.7, -1.1, 0)]
_WORDS = "the quick brown fox jumps over a lazy dog, Figure 12 shows (x + 3) = 40% of Illinois."


def scenes(stills: Sequence[Path], frames: int) -> dict[str, Callable[[], damaged.Frames]]:
    """What makes each scene, by name. The camera moves over every second still."""
    found: dict[str, Callable[[], damaged.Frames]] = {}
    for index, still in enumerate(stills):
        move = MOVES[index // 2 % len(MOVES)] if index % 2 else STILL
        name = f"{still.stem[:24]}-{'still' if move == STILL else 'moving'}"
        found[name] = partial(_film_file, still, move, frames)
    found["text-dark"] = lambda: film(page(ink=30, paper=245), (0, 0.7, 0), frames)
    found["text-pale"] = lambda: film(page(ink=205, paper=235), STILL, frames)
    return found


def film(picture: Image.Image, move: Move, frames: int) -> damaged.Frames:
    """A shot that is centred on the picture half way through."""
    times = np.arange(frames)[:, None] - (frames - 1) / 2
    centres, halves = times * move[:2], np.array(SIZE) / 2 * (1 + move[2]) ** times
    middle = np.array(picture.size) / 2
    reduction = min(REDUCTION, *((middle - 1) / (np.abs(centres) + halves).max(0)))
    boxes = np.tile(middle, 2) + reduction * np.hstack([centres - halves, centres + halves])
    views = (picture.resize(SIZE, Image.Resampling.LANCZOS, tuple(box)) for box in boxes)
    return damaged.from_rgb(map(np.asarray, views))


def page(
    ink: int,
    paper: int,
    size: tuple[int, int] = (720, 480),
    heights: Sequence[int] = (16, 20, 24, 32),
) -> Image.Image:
    """Lines of text of several sizes, in grey levels."""
    picture = Image.new("RGB", size, (paper,) * 3)
    draw, random, top = ImageDraw.Draw(picture), Random(0), 4
    while top < size[1]:
        height = random.choice(heights)
        line = " ".join(random.choices(_WORDS.split(), k=random.randint(8, 18)))
        draw.text((size[0] // 12, top), line, (ink,) * 3, ImageFont.load_default(height))
        top += height * 3 // 2
    return picture


def _film_file(still: Path, move: Move, frames: int) -> damaged.Frames:
    with Image.open(still) as picture:
        return film(picture.convert("RGB"), move, frames)
