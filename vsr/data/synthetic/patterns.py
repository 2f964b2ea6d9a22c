"""Gratings, grids and printed pages in perspective, which few photographs have enough of.

Their periods reach below two pixels of the reduced picture, where only a model that knows such
patterns can tell them from their aliases.
"""

import string
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from vsr.data.synthetic.distributions import log_uniform
from vsr.media.read.luma import Luma

_OVERSAMPLING = 2
_PERIODS = 4.0, 40.0  # in pixels of the result
_LETTER_SIZES = 9.0, 44.0
_SMALL_LETTERS = 10.0, 30.0
_UPRIGHT_SHARE = 0.55
_FONTS = [
    f"{family}{style}.ttf"
    for family, styles in {
        "DejaVuSans": ["", "-Bold", "-Oblique"],
        "DejaVuSansMono": ["", "-Bold"],
        "DejaVuSerif": ["", "-Bold", "-Italic"],
        "STIXGeneral": ["", "Bol", "Italic"],
    }.items()
    for style in styles
]
_ALPHABETS = [list(string.ascii_lowercase), list(string.ascii_uppercase), list(string.digits)]


def patterned_picture(rng: np.random.Generator, side: int) -> Luma:
    """A random square picture of a few panels, each with its own pattern."""
    full = side * _OVERSAMPLING
    canvas = _panel(rng, full)
    for _ in range(rng.integers(1, 4)):
        corners = cv2.boxPoints(
            ((full * rng.random(2)).tolist(), (full * rng.uniform(0.3, 1, 2)).tolist(), _angle(rng))
        )
        mask = np.zeros((full, full), np.uint8)
        cv2.fillConvexPoly(mask, corners.astype(np.int32), (255,), cv2.LINE_AA)
        share = mask.astype(np.float32) / 255
        canvas += share * (_panel(rng, full) - canvas)
    soft = cv2.GaussianBlur(canvas, (0, 0), rng.uniform(0.5, 1.8))
    picture = cv2.resize(soft, (side, side), interpolation=cv2.INTER_AREA)
    light = 1 + rng.standard_normal((4, 4), np.float32) * rng.uniform(0, 0.12)
    picture = picture * cv2.resize(light, (side, side), interpolation=cv2.INTER_CUBIC)
    picture += rng.standard_normal((side, side), np.float32) * rng.uniform(0, 2)
    return np.asarray(picture.round().clip(16, 235), np.uint8)


def printed_page(rng: np.random.Generator, side: int) -> Luma:
    """A square picture full of small, upright print, as documents and screens have."""
    tile, full = _page(rng, _SMALL_LETTERS), side * _OVERSAMPLING
    ink = np.pad(tile, [(0, max(full - length, 0)) for length in tile.shape], "wrap")[:full, :full]
    ink = np.array(Image.fromarray(ink).resize((side, side), Image.Resampling.LANCZOS)) / 255
    paper, other = rng.uniform([150, 16], [235, 90])[:: rng.choice([1, -1], p=[0.7, 0.3])]
    return np.asarray((paper + (other - paper) * ink).round(), np.uint8)


def _panel(rng: np.random.Generator, side: int) -> np.ndarray:
    """One tile, repeated without end and seen at an angle, between two grey levels."""
    kind = rng.random()
    tile = _page(rng) if kind < 0.4 else _grid(rng, is_grating=kind < 0.7)
    view = np.eye(3)
    view[:2] = cv2.getRotationMatrix2D((0, 0), _angle(rng), rng.uniform(0.85, 1.15))
    if rng.random() < 0.6:
        view[2, :2] = rng.uniform(-0.25, 0.25, 2) / side
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    ink = cv2.warpPerspective(tile, view, (side, side), flags=flags, borderMode=cv2.BORDER_WRAP)
    paper, other = map(float, rng.uniform(16, 235, 2))
    return paper + (other - paper) / 255 * ink.astype(np.float32)


def _grid(rng: np.random.Generator, *, is_grating: bool) -> Luma:
    """One period of bars, or of windows, dots or bricks."""
    tile = np.zeros((64, 64), np.uint8)
    for level in [255, *rng.integers(256, size=rng.integers(3)).tolist()]:
        (left, top), (width, height) = rng.integers(12, size=2), rng.integers(8, 52, 2)
        if is_grating:
            tile[:, left : left + width] = level
        elif rng.random() < 0.2:
            cv2.ellipse(tile, ((32, 32), (float(width), float(height)), 0), (level,), cv2.FILLED)
        else:
            tile[top : top + height, left : left + width] = level
    size = _OVERSAMPLING * log_uniform(rng, *_PERIODS) * np.array([1, rng.uniform(1, 2)])
    if not is_grating and rng.random() < 0.25:
        tile, size = np.vstack([tile, np.roll(tile, 32, 1)]), size * [1, 2]
    period = cv2.resize(tile, size.round().astype(int).tolist(), interpolation=cv2.INTER_AREA)
    return np.asarray(period, np.uint8)


def _page(rng: np.random.Generator, sizes: tuple[float, float] = _LETTER_SIZES) -> Luma:
    size = round(_OVERSAMPLING * log_uniform(rng, *sizes))
    font = ImageFont.truetype(_font_folder() / str(rng.choice(_FONTS)), size)
    leading, lines = round(size * rng.uniform(1.1, 2)), 5
    page = Image.new("L", (12 * size, lines * leading))
    for line in range(lines):
        alphabet = _ALPHABETS[rng.choice(3, p=[0.6, 0.2, 0.2])]
        words = ("".join(rng.choice(alphabet, length)) for length in rng.integers(1, 9, 5))
        ImageDraw.Draw(page).text((0, line * leading), " ".join(words), 255, font)
    return np.asarray(page)


@cache
def _font_folder() -> Path:
    import matplotlib  # slow to import, and wanted only for the fonts that come with it

    return Path(matplotlib.get_data_path(), "fonts", "ttf")


def _angle(rng: np.random.Generator) -> float:
    """In degrees. Buildings and signs are mostly near upright."""
    return rng.normal(0, 5) if rng.random() < _UPRIGHT_SHARE else rng.uniform(0, 180)
