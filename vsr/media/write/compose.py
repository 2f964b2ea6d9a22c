"""An output frame: enlarged luma, joined by its source's chroma and alpha.

Chroma stays in integers. Its change of siting is made while it is small, which leaves a plain
resize for the large picture.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from vsr.media.picture import UNIT_CHROMA, Layout, Levels, Picture, Plane, Size
from vsr.ops.resampling.kernels import LANCZOS

_OPENCV_TYPES = {"uint8": cv2.CV_8U, "uint16": cv2.CV_16U, "float32": cv2.CV_32F}


class Placement(NamedTuple):
    """The size that a picture is brought to, and where it lies in the output frame."""

    size: Size
    frame: Size
    corner: Size = (0, 0)


def compose(
    luma: Plane, source: Picture, layout: Layout, placement: Placement, chroma: Plane | None = None
) -> Picture:
    """`source` with new float `luma` of `placement.size`, on the scale of `unit_luma`.

    Its chroma is resampled, unless `chroma` gives both planes at their size, as `UNIT_CHROMA`.
    Integer planes are in `layout` already.
    """
    stored = _stored(luma, source.layout.unit_levels, layout.luma_levels, layout)
    return replace(
        source,
        luma=_place(stored, placement.frame, placement.corner, layout.luma_levels.zero),
        chroma=_chroma(source, layout, placement)
        if chroma is None
        else _stored_chroma(chroma, layout, placement),
        alpha=_alpha(source, layout, placement),
        layout=layout,
    )


def converted(picture: Picture, layout: Layout) -> Picture:
    """The same picture in another layout."""
    return compose(picture.unit_luma()[0], picture, layout, Placement(picture.size, picture.size))


def _chroma(source: Picture, layout: Layout, placement: Placement) -> tuple[Plane, ...]:
    if layout.subsampling is None:
        return ()
    frame, neutral = layout.chroma_size(placement.frame), layout.chroma_levels.zero
    if source.layout.subsampling is None:
        return (np.full(frame, neutral, layout.plane_type),) * 2
    scales = np.divide(placement.size, source.size)
    factors = scales * source.layout.subsampling / layout.subsampling
    shifts = (layout.siting / scales - source.layout.siting) / source.layout.subsampling
    size, corner = layout.chroma_size(placement.size), layout.chroma_size(placement.corner)
    levels = source.layout.chroma_levels, layout.chroma_levels
    planes = []
    for plane in source.chroma:
        if levels[0] != levels[1] or plane.dtype != layout.plane_type:
            plane = _relevel(plane, *levels, layout, layout.plane_type)
        if shifts.any():
            down, right = map(_shifting_taps, shifts)
            plane = cv2.sepFilter2D(plane, -1, right, down, borderType=cv2.BORDER_REPLICATE)
        planes.append(
            _place(_clipped(_resize(plane, factors, size), layout), frame, corner, neutral)
        )
    return tuple(planes)


def _stored_chroma(chroma: Plane, layout: Layout, placement: Placement) -> tuple[Plane, ...]:
    frame, corner = layout.chroma_size(placement.frame), layout.chroma_size(placement.corner)
    levels = layout.chroma_levels
    planes = (_stored(plane, UNIT_CHROMA, levels, layout) for plane in chroma)
    return tuple(_place(plane, frame, corner, levels.zero) for plane in planes)


def _alpha(source: Picture, layout: Layout, placement: Placement) -> Plane | None:
    if not layout.alpha:
        return None
    if source.alpha is None:
        return np.full(placement.frame, layout.peak, layout.integer_type)
    levels = Levels(0, source.layout.peak), Levels(0, layout.peak)
    plane = _relevel(source.alpha, *levels, layout, layout.integer_type)
    plane = _resize(plane, np.divide(placement.size, source.size), placement.size)
    return _place(_clipped(plane, layout), placement.frame, placement.corner, 0)


def _stored(plane: Plane, old: Levels, new: Levels, layout: Layout) -> Plane:
    return (
        plane if plane.dtype.kind == "u" else _relevel(plane, old, new, layout, layout.plane_type)
    )


def _relevel(plane: Plane, old: Levels, new: Levels, layout: Layout, dtype: np.dtype) -> Plane:
    """Scale, round and saturate in one pass."""
    gain = new.span / old.span
    offset = new.zero - gain * old.zero
    stored = cv2.addWeighted(plane, gain, plane, 0, offset, dtype=_OPENCV_TYPES[dtype.name])
    return _clipped(stored, layout)


def _clipped(plane: Plane, layout: Layout) -> Plane:
    spare_bits = plane.dtype == np.uint16 and layout.depth < 16
    return np.minimum(plane, layout.peak, out=plane) if spare_bits else plane


@lru_cache(maxsize=32)
def _shifting_taps(shift: float) -> Plane:
    taps = LANCZOS.weight(np.arange(-4.0, 5.0) - shift) if shift else np.ones(1)
    return (taps / taps.sum()).astype(np.float32)


def _resize(plane: Plane, factors: Plane, size: Size) -> Plane:
    """By exactly `factors`, which for an odd picture is not the ratio of the planes' sizes."""
    if factors.min() < 1:
        sigmas = np.sqrt(np.maximum(factors**-2 - 1, 1e-4)) * 0.4
        plane = cv2.GaussianBlur(
            plane, (0, 0), sigmas[1], sigmaY=sigmas[0], borderType=cv2.BORDER_REPLICATE
        )
    short = np.ceil(size / factors - 1e-6).astype(int) - plane.shape
    if short.max() > 0:
        plane = np.pad(plane, [(0, max(each, 0)) for each in short], mode="edge")
    resized = cv2.resize(plane, None, fx=factors[1], fy=factors[0], interpolation=cv2.INTER_CUBIC)
    return resized[: size[0], : size[1]]


def _place(plane: Plane, frame: Size, corner: Size, background: float) -> Plane:
    """Bars get `background`. A single missing row or column repeats its neighbour."""
    if plane.shape == frame:
        return plane
    margins = [
        (start, side - start - own)
        for start, side, own in zip(corner, frame, plane.shape, strict=True)
    ]
    if max(map(sum, margins)) == 1:
        return np.pad(plane, margins, mode="edge")
    return np.pad(plane, margins, constant_values=background)
