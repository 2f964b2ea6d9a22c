"""Turns photographs into clips by moving a virtual camera over them."""

import cv2
import numpy as np
from numpy.typing import NDArray

from vsr.data.synthetic.distributions import log_uniform
from vsr.media.read.luma import Luma

Field = NDArray[np.float32]

_DEFORMING_FRAMES = 40  # a longer clip deforms no more in all, or its picture would fold over


def film(
    photo: NDArray[np.uint8],
    rng: np.random.Generator,
    *,
    frames: int,
    size: tuple[int, int],
    speed: float,
) -> NDArray[np.uint8]:
    """`frames` views of `size` with drift, jitter, zoom, rotation and a smooth deformation.

    `speed` is the typical drift in pixels per frame; at 0 the camera is on a tripod. A colour
    photograph gives colour frames.
    """
    height, width = size
    centre = np.array([width - 1, height - 1], np.float32) / 2
    grid = np.dstack(np.meshgrid(np.arange(width), np.arange(height))).astype(np.float32) - centre
    slack = np.array([photo.shape[1] - width, photo.shape[0] - height])
    origin = centre + np.floor(slack * rng.random(2))

    velocity = rng.normal(0, speed, 2)
    jitter = speed * rng.uniform(0, 0.4)
    zoom, turn, shear = rng.normal(0, speed / max(size) * rng.random(), 3)
    change = grid @ np.array([[zoom + shear, turn], [-turn, zoom - shear]], np.float32)
    if rng.random() < 0.5:
        change += _smooth_field(rng, size, cells=4, channels=2) * (speed * rng.uniform(0, 0.4))

    change *= min(_DEFORMING_FRAMES / frames, 1)

    views = []
    for time in np.arange(frames) - frames // 2:
        shift = origin + velocity * time + rng.normal(0, jitter, 2) * (time != 0)
        source = grid + change * float(time) + shift.astype(np.float32)
        views.append(_sample(photo, source))
    return np.stack(views).astype(np.uint8)


def steady_pan(
    photo: NDArray[np.uint8], *, frames: int, size: tuple[int, int], step: NDArray[np.int64]
) -> NDArray[np.uint8]:
    """Views that move by `step` whole pixels (down, right) a frame, over the mirrored picture."""

    def span(axis: int, time: int) -> NDArray[np.int64]:
        length = photo.shape[axis]
        places = (np.arange(size[axis]) + step[axis] * time) % (2 * length)
        return np.minimum(places, 2 * length - 1 - places)

    return np.stack([photo[span(0, time)][:, span(1, time)] for time in range(frames)])


def occlude(background: Luma, photo: Luma, rng: np.random.Generator, *, speed: float) -> Luma:
    """Lay blobs cut from `photo`, with a motion of their own, over frames, grey or in colour."""
    frames, height, width = background.shape[:3]
    blobs = _smooth_field(rng, (photo.shape[0], photo.shape[1]), cells=7, channels=1)
    opacity = np.clip((blobs - rng.uniform(0, 0.8)) * 40, 0, 1) * 255
    cutout = np.dstack([photo, opacity.astype(np.uint8)])
    layer = film(cutout, rng, frames=frames, size=(height, width), speed=speed).astype(np.float32)
    behind = background.reshape(frames, height, width, -1)
    blend = behind + (layer[..., :-1] - behind) * (layer[..., -1:] / 255)
    return np.asarray(blend.round(), np.uint8).reshape(background.shape)


def flash_or_fade(
    clip: NDArray[np.uint8], rng: np.random.Generator, *, rgb: bool = False
) -> NDArray[np.uint8]:
    """`clip` under a strobe, or fading to or from black or white, slowly or at once."""
    if rng.random() < 0.4:
        shares = (rng.random(len(clip)) < 0.35) * rng.uniform(0.1, 1)
    else:
        slope = rng.choice([-1, 1]) * log_uniform(rng, 0.02, 1)
        shares = (0.5 + slope * (np.arange(len(clip)) - rng.uniform(0, len(clip)))).clip(0, 1)
    level = rng.choice([16, 235], p=[0.6, 0.4])
    blank = np.array([level, 128, 128] if clip.ndim == 4 and not rgb else level, np.float32)
    blend = clip + (blank - clip) * shares.astype(np.float32).reshape(-1, *[1] * (clip.ndim - 1))
    return np.asarray(blend.round(), np.uint8)


def _sample(photo: NDArray[np.uint8], source: Field) -> NDArray[np.uint8]:
    columns, rows = cv2.split(source)
    view = cv2.remap(photo, columns, rows, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    return np.asarray(view, np.uint8)


def _smooth_field(
    rng: np.random.Generator, size: tuple[int, int], *, cells: int, channels: int
) -> Field:
    coarse = rng.standard_normal((cells, cells, channels), np.float32)
    return np.asarray(cv2.resize(coarse, size[::-1], interpolation=cv2.INTER_CUBIC), np.float32)
