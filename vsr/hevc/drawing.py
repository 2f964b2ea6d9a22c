"""A picture of a frame's transform units and QP."""

from collections.abc import Mapping

import cv2
import numpy as np
from numpy.typing import NDArray

from vsr.hevc.picture import CODED, INTRA, PCM, CodedPicture, per_pixel
from vsr.media.picture import Plane

Image = NDArray[np.uint8]  # BGR

_LEAST_WIDTH = 800
_CAPTION_HEIGHT = 28
_WHITE = (255, 255, 255)
_LINES = {"intra": (0, 160, 255), "inter": (255, 200, 60), "no residual": (110, 110, 110)}


def draw_units(picture: CodedPicture, luma: Plane) -> Image:
    """The unit grid over the decoded `luma`, above the QP map over it."""
    zoom = max(-(-_LEAST_WIDTH // luma.shape[1]), 1)
    grey = _zoomed(luma >> picture.bit_depth - 8, zoom).astype(np.uint8)[..., None].repeat(3, -1)

    def shown(cells: Plane) -> Plane:
        return _zoomed(per_pixel(cells)[picture.window], zoom)

    unit = shown(picture.unit_starts.astype(np.int32))
    edges = (np.diff(unit, axis=0, prepend=-1) != 0) | (np.diff(unit, axis=1, prepend=-1) != 0)
    kind = shown(np.where(picture.has(CODED | PCM), ~picture.has(INTRA), 2).astype(np.uint8))
    grid = np.where(edges[..., None], np.array(list(_LINES.values()), np.uint8)[kind], grey)

    least, most = int(picture.qp.min()), int(picture.qp.max())
    values = range(least, most + 1)
    shades = np.linspace(0, 255, len(values)).astype(np.uint8)
    palette = cv2.applyColorMap(shades[:, None], cv2.COLORMAP_VIRIDIS)[:, 0]
    qp_map = cv2.addWeighted(palette[shown(picture.qp) - least], 0.75, grey, 0.25, 0)
    marked = sorted({*values[:: -(-len(values) // 8)], most})
    legend = {str(qp): tuple(map(int, palette[qp - least])) for qp in marked}
    width = grid.shape[1]
    title = f"Transform units of this {picture.kind} picture:"
    return np.vstack([_caption(title, _LINES, width), grid, _caption("QP:", legend, width), qp_map])


def _zoomed(plane: Plane, zoom: int) -> Plane:
    return plane.repeat(zoom, 0).repeat(zoom, 1)


def _caption(title: str, legend: Mapping[str, tuple[int, ...]], width: int) -> Image:
    strip, left = np.zeros((_CAPTION_HEIGHT, width, 3), np.uint8), 6
    for text, colour in [(title, None), *legend.items()]:
        if colour is not None:
            strip[7:21, left : left + 14] = colour
            left += 18
        cv2.putText(strip, text, (left, 19), cv2.FONT_HERSHEY_SIMPLEX, 0.5, _WHITE, 1, cv2.LINE_AA)
        left += cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.5, 1)[0][0] + 14
    return strip
