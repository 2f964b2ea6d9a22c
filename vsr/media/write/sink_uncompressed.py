"""y4m and raw YUV, to a file or a pipe."""

import math
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from vsr.media import y4m
from vsr.media.colour import assumed_matrix
from vsr.media.picture import Picture
from vsr.media.planes import pixel_format
from vsr.media.read.source import Source
from vsr.media.write.carry.tracks import all_dropped
from vsr.media.write.encoders import planar_layout
from vsr.media.write.geometry import Sizing, plan_geometry
from vsr.media.write.sink import Sink, Write

_MATRIX_NAMES = {1: "bt709", 5: "bt470bg", 6: "smpte170m", 9: "bt2020nc"}


class UncompressedSink(Sink):
    """Planes as they are. The first piece begins with the header, so joining is concatenation."""

    size_is_exact = True

    def __init__(self, source: Source, sizing: Sizing, *, headers: bool) -> None:
        super().__init__(source)
        description, self._headers = source.description, headers
        self.layout = replace(planar_layout(description.layout, (8, 10, 12, 16)), alpha=False)
        self.geometry, self.notices = plan_geometry(description, sizing, states_aspect=True)
        steps = self.layout.subsampling
        samples = 1 + (2 / math.prod(steps) if steps else 0)
        self.bits_per_pixel = 8 * self.layout.integer_type.itemsize * samples
        self._rate = description.average_rate or description.rate
        self.note_video_conversions()
        kind = "y4m" if headers else "raw YUV"
        self.notices += all_dropped(source, kind)
        if description.average_rate:
            self.notices.append(
                f"{kind} has no timestamps, so the uneven frames are spaced evenly, "
                f"at {float(self._rate):.5g} fps"
            )
        colour = description.colour
        matrix = 6 if colour.matrix == 5 else colour.matrix  # two names for BT.601
        if colour.hdr:
            self.notices.append(
                f"{kind} has no colour tags, so the HDR tags and metadata are dropped"
            )
        elif steps and matrix != assumed_matrix(self.geometry.frame):
            name = _MATRIX_NAMES.get(colour.matrix, colour.matrix)
            self.notices.append(f"{kind} has no colour tags; give ffmpeg -colorspace {name}")

    @property
    def label(self) -> str:
        return f"{'y4m' if self._headers else 'raw'} {pixel_format(self.layout)}"

    @contextmanager
    def piece(self, file: BinaryIO, result: Path) -> Iterator[Write]:
        header = self._header()

        def write(picture: Picture, number: int) -> None:
            if self._headers:
                file.write(y4m.FRAME if number else header + y4m.FRAME)
            for plane in picture.planes:
                file.write(np.ascontiguousarray(plane).data)
            file.flush()

        yield write

    def join(self, pieces: Sequence[Path], result: Path) -> None:
        with result.open("wb") as joined:
            for path in pieces:
                with path.open("rb") as piece:
                    shutil.copyfileobj(piece, joined, 1 << 20)
        chroma = 2 * math.prod(self.layout.chroma_size(self.geometry.frame))
        samples = math.prod(self.geometry.frame) + chroma * bool(self.layout.subsampling)
        each = samples * self.layout.integer_type.itemsize + len(y4m.FRAME) * self._headers
        self.compare_with_source(
            (result.stat().st_size - len(self._header()) * self._headers) // each
        )

    def _header(self) -> bytes:
        return y4m.header(self.geometry.frame, self.layout, self._rate, self.geometry.pixel_aspect)
