"""Which parts of a frame's result can differ from the last one's.

Slides, screen recordings, animation and a codec's skipped blocks repeat pixels exactly.
"""

import cv2
import numpy as np

from vsr.media.picture import Picture, Size
from vsr.ops.tiles import ALIGNMENT, Area

_MOST_AREAS = 12  # each costs a call
_MOST_SHARE = 0.75  # of the frame, margins included


def changed_areas(picture: Picture, previous: Picture, grid: Size, halo: int) -> list[Area] | None:
    """Areas of `grid` that cover all within `halo` of a change. None if that saves nothing.

    `grid` has half the pictures' size, rounded up.
    """
    if picture.size != previous.size or picture.layout != previous.layout:
        return None
    steps = [(1, 1), *[picture.layout.subsampling or (1, 1)] * len(picture.chroma)]
    changed = np.zeros([-(-side // ALIGNMENT) for side in grid], bool)
    pairs = (picture.luma, *picture.chroma), (previous.luma, *previous.chroma)
    for plane, before, step in zip(*pairs, steps, strict=True):
        changed |= _any_in_blocks(plane != before, *(2 * ALIGNMENT // each for each in step))
        if changed.mean() > _MOST_SHARE:
            return None
    reach = 2 * -(-halo // ALIGNMENT) + 1
    near = cv2.dilate(changed.astype(np.uint8), np.ones((reach, reach), np.uint8))
    boxes = ALIGNMENT * cv2.connectedComponentsWithStats(near)[2][1:, :4]
    found = [
        Area(slice(top, top + height), slice(left, left + width), grid).widened(0)
        for left, top, width, height in boxes.tolist()
    ]
    work = sum(np.prod(area.widened(halo).size) for area in found)
    return found if len(found) <= _MOST_AREAS and work <= _MOST_SHARE * np.prod(grid) else None


def _any_in_blocks(marks: np.ndarray, rows: int, columns: int) -> np.ndarray:
    height, width = marks.shape
    bands = np.pad(marks, ((0, -height % rows), (0, 0))).reshape(-1, rows, width).any(1)
    return np.logical_or.reduceat(bands, np.arange(0, width, columns), 1)
