"""The y4m format: a line of text, and then each frame's planes after a marker."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from vsr.media.picture import Layout, Plane, Size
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
    """8-bit `[H, W]` frames at 25 frames/s. Grey chroma keeps other tools from changing levels."""
    size, layout = (frames[0].shape[0], frames[0].shape[1]), Layout()
    rows, columns = layout.chroma_size(size)
    with path.open("wb") as file:
        file.write(header(size, layout, Fraction(25), Fraction(1)))
        for frame in frames:
            file.write(FRAME + frame.tobytes() + bytes([128]) * (2 * rows * columns))
