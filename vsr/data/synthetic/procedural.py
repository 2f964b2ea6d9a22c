"""Pictures made from nothing: overlapping shapes, gratings, lines and lettering.

Shape sizes follow a power law, which gives the edge statistics of natural scenes (the dead leaves
model). Lines and lettering add what photographs of nature lack.
"""

import string

import cv2
import numpy as np

from vsr.media.read.luma import Luma

_OVERSAMPLING = 2
_CHARACTERS = list(string.ascii_letters + string.digits + "    .,-")


def procedural_picture(rng: np.random.Generator, side: int) -> Luma:
    """A random square picture."""
    full = side * _OVERSAMPLING
    canvas = np.full((full, full), rng.integers(16, 236), np.uint8)
    radii = np.sort(np.minimum(5 / rng.random(rng.integers(40, 400)) ** 0.9, full / 3))[::-1]
    for radius in radii:
        _draw_shape(canvas, rng, float(radius))
    for _ in range(rng.integers(0, 10)):
        text = "".join(rng.choice(_CHARACTERS, rng.integers(4, 24)))
        corner = rng.integers(0, full, 2).tolist()
        size = rng.uniform(0.8, 3)
        font, stroke = int(rng.choice([0, 2, 3, 4])), int(size * rng.uniform(1, 3)) + 1
        cv2.putText(canvas, text, corner, font, size, _grey(rng), stroke, cv2.LINE_AA)
    soft = cv2.GaussianBlur(canvas, (0, 0), rng.uniform(0.4, 1.3))
    picture = cv2.resize(soft, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32)
    for cells, most in ((4, 14), (side // 6, 3)):
        shading = rng.standard_normal((cells, cells), np.float32) * rng.uniform(0, most)
        picture += cv2.resize(shading, (side, side), interpolation=cv2.INTER_CUBIC)
    return np.asarray(picture.round().clip(0, 255), np.uint8)


def _grey(rng: np.random.Generator) -> tuple[float]:
    return (float(rng.integers(16, 236)),)


def _draw_shape(canvas: Luma, rng: np.random.Generator, radius: float) -> None:
    centre = rng.random(2) * len(canvas)
    kind, grey = rng.random(), _grey(rng)
    if kind < 0.45:
        axes = (int(radius), int(radius * rng.uniform(0.3, 1)))
        stroke = -1 if rng.random() < 0.8 else int(rng.integers(2, 6))
        angle = rng.uniform(0, 180)
        cv2.ellipse(
            canvas, centre.astype(int).tolist(), axes, angle, 0, 360, grey, stroke, cv2.LINE_AA
        )
    elif kind < 0.9:
        corners = centre + rng.normal(0, radius, (rng.integers(3, 5), 2))
        cv2.fillPoly(canvas, [corners.astype(np.int32)], grey, cv2.LINE_AA)
    else:
        along = rng.normal(0, 2 * radius, 2)
        gap = rng.uniform(8, 28)
        across = np.array([along[1], -along[0]]) / np.hypot(*along) * gap
        stroke = max(int(gap * rng.uniform(0.15, 0.5)), 2)
        for line in range(rng.integers(1, 10)):
            ends = (centre + line * across + [along, -along]).astype(int).tolist()
            cv2.line(canvas, ends[0], ends[1], grey, stroke, cv2.LINE_AA)
