"""The y4m format: a line of text, and then each frame's planes after a marker."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from vsr.media.picture import Layout, Picture, Plane, Size
from vsr.media.planes import SUBSAMPLING_NAMES

FRAME = b"FRAME\n"


def header(size: Size, layout: Layout, rate: Fraction, aspect: Fraction) -> bytes:
    """What a stream begins with."""
    if layout.subsampling is None:
        planes = "mono" if layout.depth == 8 else f"mono{layout.depth}"
    else:
        planes = SUBSAMPLING_NAMES[layout.subsampling]
        planes += f"p{layout.depth}" if layout.depth > 8 else "mpeg2" * (planes == "420")
    return (
        f"YUV4MPEG2 W{size[1]} H{size[0]} F{rate.numerator}:{rate.denominator} Ip "
        f"A{aspect.numerator}:{aspect.denominator} C{planes} "
        f"XCOLORRANGE={'FULL' if layout.full_range else 'LIMITED'}\n"
    ).encode()


def write_luma(path: Path, frames: Sequence[Plane]) -> None:
    """8-bit `[H, W]` frames. Grey chroma keeps other tools from changing levels."""
    grey = np.full(Layout().chroma_size((frames[0].shape[0], frames[0].shape[1])), 128, np.uint8)
    write_pictures(path, [Picture(luma, (grey, grey), None, Layout()) for luma in frames])


def write_pictures(path: Path, pictures: Sequence[Picture]) -> None:
    """Pictures of one layout, at 25 frames/s."""
    with path.open("wb") as file:
        file.write(header(pictures[0].size, pictures[0].layout, Fraction(25), Fraction(1)))
        for picture in pictures:
            file.write(FRAME + b"".join(plane.tobytes() for plane in picture.planes))
