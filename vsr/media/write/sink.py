"""What every kind of output offers: it is written in pieces, which are then joined."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from vsr.media.picture import Layout, Picture
from vsr.media.read.source import Source
from vsr.media.write.audit import LEAST_DIFFERENCE
from vsr.media.write.compose import Placement
from vsr.media.write.geometry import Geometry

#: Takes a finished picture and its number in the whole output.
Write = Callable[[Picture, int], None]


class Sink(ABC):
    """An output whose settings have been checked. Nothing is written until a piece is."""

    geometry: Geometry
    layout: Layout
    #: A typical size, for the check of disk space.
    bits_per_pixel: float
    size_is_exact = False
    #: Whether joining needs as much space again as the pieces take.
    joins_by_copying = True
    #: The encoder's memory, for each output pixel.
    memory_per_pixel = 0

    def __init__(self, source: Source) -> None:
        self.source = source
        #: What is converted or dropped for this output.
        self.notices: list[str] = []

    @property
    @abstractmethod
    def label(self) -> str:
        """The format and every setting that the pieces depend on, for the user to read."""

    def check(self) -> None:
        """Try whatever could still fail, which may take as much memory as the work itself."""
        return

    def place(self, picture: Picture) -> Placement:
        return self.geometry.place(picture)

    def layout_for(self, picture: Picture) -> Layout:
        return self.layout

    @abstractmethod
    def piece(self, file: BinaryIO, result: Path) -> AbstractContextManager[Write]:
        """Write one piece to `file`. `result` is what `join` will be given."""

    @abstractmethod
    def join(self, pieces: Sequence[Path], result: Path) -> None:
        """Make `result` from the pieces' files. This can be interrupted and done again.

        Whatever `result` then turns out to lack is added to the source's `damage`.
        """

    def compare_with_source(self, frames: int, end: float | None = None) -> None:
        """Count it as damage if the joined output's frames, or its end, are not the source's."""
        if self.source.extent is None:
            return
        planned, planned_end = self.source.extent
        if frames != planned:
            self.source.damage.append(f"the output has {frames} frames, and should have {planned}")
        elif end is not None and abs(end - planned_end) > LEAST_DIFFERENCE:
            self.source.damage.append(
                f"the output's video ends at {end:.2f} s, and should at {float(planned_end):.2f} s"
            )

    def note_changes_of_shape(self) -> None:
        if self.source.description.sizes_vary:
            self.notices.append("the picture size changes; every frame is fitted to one size")
        if self.source.description.aspects_vary:
            self.notices.append("the pixel aspect changes; each part keeps its shape, between bars")

    def note_video_conversions(self) -> None:
        """Add the notices that every output with one size, layout and rate needs."""
        source, stored = self.source.description, self.layout
        if source.rate_assumed:
            self.notices.append(f"assuming {source.rate} fps; set another rate with --fps")
        self.note_changes_of_shape()
        if source.layout.alpha and not stored.alpha:
            self.notices.append("transparency is dropped; .mkv, .mov or a folder can keep it")
        if source.layout.depth > stored.depth:
            self.notices.append(f"{source.layout.depth} bits are reduced to {stored.depth}")
        if source.layout.rgb:
            self.notices.append("RGB is converted to YUV, with the BT.601 matrix")
        elif stored.subsampling == (2, 2) and source.layout.subsampling not in (None, (2, 2)):
            self.notices.append("chroma is stored as 4:2:0, which all players can show")
