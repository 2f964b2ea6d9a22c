"""Colour tags, and the conversion between RGB and luma with chroma."""

from dataclasses import dataclass

import cv2
import numpy as np

from vsr.media.picture import Layout, Picture, Plane, Size

# The code points of ITU-T H.273, which FFmpeg also uses.
BT709, UNSPECIFIED, BT601 = 1, 2, 6
_HDR_TRANSFERS = (16, 18)  # PQ, HLG
_RED_AND_BLUE_WEIGHTS = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    5: (0.299, 0.114),
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}

Point = tuple[float, float]


@dataclass(frozen=True)
class Mastering:
    """The display that an HDR video was graded on: CIE x and y, and cd/m2."""

    red: Point
    green: Point
    blue: Point
    white: Point
    darkest: float
    brightest: float


@dataclass(frozen=True)
class Colour:
    """What a video says about its colours."""

    matrix: int = BT601
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    mastering: Mastering | None = None
    light_levels: tuple[int, int] | None = None  # MaxCLL, MaxFALL

    @property
    def hdr(self) -> bool:
        return self.transfer in _HDR_TRANSFERS

    @property
    def converts_to_rgb(self) -> bool:
        return self.matrix in _RED_AND_BLUE_WEIGHTS


def assumed_matrix(size: Size) -> int:
    """What players take an untagged video for: BT.709 if it is HD, and otherwise BT.601."""
    return BT709 if size[1] >= 1280 or size[0] > 576 else BT601


def from_rgb(pixels: Plane, depth: int) -> Picture:
    """A picture in BT.601 from `[H, W, C]` of grey, RGB or RGBA, in `0..2**depth - 1`."""
    channels = pixels.shape[2]
    subsampling = (1, 1) if channels > 1 else None
    layout = Layout(depth, False, subsampling, (0, 0), alpha=channels == 4, rgb=True)
    values = pixels[..., :3].astype(np.float32)
    if channels == 1:
        zero, span = layout.luma_levels
        return Picture(values[..., 0] * (span / layout.peak) + zero, (), None, layout)
    luma, *chroma = cv2.split(cv2.transform(values, rgb_to_planes(BT601, layout)[:3]))
    alpha = pixels[..., 3].astype(layout.integer_type) if layout.alpha else None
    return Picture(luma, tuple(chroma), alpha, layout)


def to_rgb(picture: Picture, matrix: int) -> Plane:
    """Integer `[H, W, C]` of grey, RGB or RGBA, from a picture with an `rgb` layout."""
    layout = picture.layout
    if picture.chroma:
        inverse = np.linalg.inv(rgb_to_planes(matrix, layout))[:3]
        values = cv2.transform(cv2.merge([picture.luma, *picture.chroma]), inverse)
    else:
        zero, span = layout.luma_levels
        values = (picture.luma[..., None] - zero) * (layout.peak / span)
    pixels = values.clip(0, layout.peak).round().astype(layout.integer_type)
    return pixels if picture.alpha is None else np.dstack([pixels, picture.alpha])


def rgb_to_planes(matrix: int, layout: Layout) -> Plane:
    """The 4x4 affine map from RGB to stored Y, Cb and Cr."""
    red, blue = _RED_AND_BLUE_WEIGHTS[matrix]
    luma = np.array([red, 1 - red - blue, blue])
    rows = [luma, (np.eye(3)[2] - luma) / (2 - 2 * blue), (np.eye(3)[0] - luma) / (2 - 2 * red)]
    levels = [layout.luma_levels, layout.chroma_levels, layout.chroma_levels]
    affine = [
        [*(row * span / layout.peak), zero] for row, (zero, span) in zip(rows, levels, strict=True)
    ]
    return np.array([*affine, [0, 0, 0, 1]])
