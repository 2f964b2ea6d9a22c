"""Cartoons and pages of text, in colour: the flat fills and hard edges that photographs lack."""

import string

import cv2
import numpy as np
from numpy.typing import NDArray

from vsr.data.synthetic.distributions import log_uniform
from vsr.media.colour import from_rgb

Canvas = NDArray[np.uint8]

_OVERSAMPLING = 2
_CHARACTERS = list(3 * string.ascii_lowercase + string.ascii_uppercase + string.digits + "-.,:/$()")


def drawing(rng: np.random.Generator, side: int, *, rgb: bool = False) -> NDArray[np.uint8]:
    """A random square picture, `[H, W, 3]` of limited-range Y, Cb and Cr, or of `rgb`."""
    canvas = np.empty((side * _OVERSAMPLING, side * _OVERSAMPLING, 3), np.uint8)
    canvas[:] = _colour(rng)
    is_page = rng.random() < 0.45
    for _ in range(rng.integers(3) if is_page else rng.integers(8, 50)):
        _draw_blob(canvas, rng)
    for _ in range(rng.integers(2, 5) if is_page else rng.integers(2)):
        _write_paragraph(canvas, rng)
    soft = cv2.GaussianBlur(canvas, (0, 0), rng.uniform(0.3, 1.5))
    pixels = cv2.resize(soft, (side, side), interpolation=cv2.INTER_AREA)
    return (pixels if rgb else np.dstack(from_rgb(pixels, 8).planes).round()).astype(np.uint8)


def tinted(picture: Canvas, rng: np.random.Generator, *, rgb: bool = False) -> Canvas:
    """A grey `[H, W]` between two random colours, in the form of a `drawing`."""
    first, second = np.array(_colour(rng)), np.array(_colour(rng))
    shares = (np.arange(256)[:, None] - float(picture.min())) / max(int(np.ptp(picture)), 1)
    palette = (first + shares.clip(0, 1) * (second - first)).round().astype(np.uint8)[None]
    palette = palette if rgb else np.dstack(from_rgb(palette, 8).planes).round()
    return palette[0].astype(np.uint8)[picture]


def _colour(rng: np.random.Generator) -> list[float]:
    kind = rng.random()
    if kind < 0.3:
        return [float(rng.choice([0, 30, 255, int(rng.integers(256))]))] * 3
    if kind < 0.5:
        return [float(each) for each in rng.choice([0, 40, 220, 255], 3)]
    return [float(each) for each in (rng.uniform(30, 230) + rng.normal(0, 45, 3)).clip(0, 255)]


def _draw_blob(canvas: Canvas, rng: np.random.Generator) -> None:
    """A smooth closed shape, mostly with an inked outline."""
    turn = np.exp(2j * np.pi * np.arange(rng.choice([4, 5, 96, 96, 96]), dtype=float) / 96)
    turn = turn ** (96 / len(turn))
    harmonics = np.array([-3, -2, -1, 1, 2, 3, 4])
    weights = rng.normal(0, 0.5, (7, 2)) @ [1, 1j] / harmonics**2
    size = len(canvas) * log_uniform(rng, 0.02, 0.4)
    curve = size * (turn[:, None] ** harmonics @ weights) + rng.random(2) @ [1, 1j] * len(canvas)
    points = [(16 * np.stack([curve.real, curve.imag], 1)).astype(np.int32)]
    if filled := rng.random() < 0.8:
        cv2.fillPoly(canvas, points, _colour(rng), cv2.LINE_AA, 4)
    if not filled or rng.random() < 0.7:
        ink = _colour(rng) if rng.random() < 0.2 else [float(rng.integers(50))] * 3
        cv2.polylines(canvas, points, filled, ink, int(rng.integers(2, 8)), cv2.LINE_AA, 4)


def _write_paragraph(canvas: Canvas, rng: np.random.Generator) -> None:
    size = log_uniform(rng, 0.6, 3)
    font, stroke, ink = int(rng.choice([0, 2, 3, 4])), int(rng.integers(1, 4)), _colour(rng)
    left, top = (int(each) for each in rng.uniform(-0.2, 0.7, 2) * len(canvas))
    for line in range(rng.integers(1, 12)):
        lengths = rng.integers(2, 9, rng.integers(2, 9))
        text = " ".join("".join(rng.choice(_CHARACTERS, length)) for length in lengths)
        corner = left, top + round(38 * size * (line + 1))
        cv2.putText(canvas, text, corner, font, size, ink, stroke, cv2.LINE_AA)
