"""Luma as a 4:2:0 y4m file with grey chroma, which other tools read without changing its levels."""

from collections.abc import Sequence
from pathlib import Path

from vsr.media.luma import Luma


def write_y4m(path: Path, frames: Sequence[Luma]) -> None:
    """Store `[H, W]` frames of one size at 25 frames/s."""
    height, width = frames[0].shape
    chroma = bytes([128]) * (2 * ((height + 1) // 2) * ((width + 1) // 2))
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F25:1 Ip A1:1 C420mpeg2\n".encode())
        for frame in frames:
            file.write(b"FRAME\n" + frame.tobytes() + chroma)
