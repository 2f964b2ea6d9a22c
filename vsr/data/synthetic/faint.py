"""Real detail that a denoiser is tempted to remove: pale ink, fine texture and small marks."""

import cv2
import numpy as np

from vsr.data.synthetic.distributions import log_uniform
from vsr.media.read.luma import Luma


def paled(picture: Luma, rng: np.random.Generator) -> Luma:
    """`picture` faded towards its own paper."""
    paper = np.median(picture[::8, ::8], (0, 1))
    return _as_bytes(paper + (picture - paper) * log_uniform(rng, 0.07, 0.5))


def textured(picture: Luma, rng: np.random.Generator, *, rgb: bool = False) -> Luma:
    """`picture` with a fixed grain in its brightness, as sand, fur and wood have."""
    across, down = rng.uniform(0.5, 1.3, 2) * rng.permutation([1, rng.choice([1, 1, 4])])
    grain = rng.standard_normal(picture.shape[:2], np.float32)
    grain = cv2.GaussianBlur(grain, (0, 0), across, sigmaY=down).astype(np.float32)
    grain *= rng.uniform(2, 12) / max(grain.std(), 1e-6)
    if picture.ndim == 3:
        return _as_bytes(picture + grain[..., None] * ([1, 1, 1] if rgb else [1, 0, 0]))
    return _as_bytes(picture + grain)


def with_cursors(clip: Luma, rng: np.random.Generator, *, scale: int, rgb: bool = False) -> Luma:
    """`clip` with a few small shapes, such as pointers or birds, that dart about in front of it."""
    clip, size = clip.copy(), np.array(clip.shape[2:0:-1])
    for _ in range(rng.integers(2, 9)):
        steps = scale * (rng.normal(0, 3, 2) + rng.normal(0, 1.5, (len(clip), 2)))
        path = (size * rng.random(2) + steps.cumsum(0)) % size
        shape, opacity = rng.normal(0, 2.5 * scale, (4, 2)), log_uniform(rng, 0.06, 1)
        level = float(rng.choice([16, 235]))
        ink = [level] * 3 if rgb else [level, 128, 128]
        for frame, place in zip(clip, path, strict=True):
            corners = [(16 * (shape + place)).astype(np.int32)]
            marked = cv2.fillPoly(frame.copy(), corners, ink, cv2.LINE_AA, 4)
            frame[:] = cv2.addWeighted(marked, opacity, frame, 1 - opacity, 0)
    return clip


def _as_bytes(values: np.ndarray) -> Luma:
    return np.asarray(values.round().clip(0, 255), np.uint8)
