"""An image, or a folder of them."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import cv2
from PIL import Image

from vsr.errors import OutputError
from vsr.media.colour import to_rgb
from vsr.media.picture import Layout, Picture, size_text
from vsr.media.read.filenames import written_suffix
from vsr.media.read.images.stills import StillSource, swap_red_and_blue
from vsr.media.read.source import Source
from vsr.media.write.carry.tracks import all_dropped
from vsr.media.write.compose import Placement
from vsr.media.write.geometry import Sizing, plan_geometry
from vsr.media.write.sink import Sink, Write

_WITH_ALPHA = (".png", ".tif", ".tiff", ".webp")
_WITH_16_BITS = (".png", ".tif", ".tiff", ".ppm", ".pgm")
_WITH_METADATA = (".png", ".jpg", ".jpeg", ".webp")
_LARGEST_SIDES = {".webp": 16383}
_BY_PILLOW: dict[str, tuple[str, dict[str, Any]]] = {
    **dict.fromkeys((".jpg", ".jpeg"), ("JPEG", {"quality": 97, "subsampling": "4:4:4"})),
    ".webp": ("WEBP", {"lossless": True, "exact": True}),
}
_PNG_HEADER = 33  # bytes of the signature and the first chunk


class StillSink(Sink):
    """One image with the given `suffix`, or with None a folder.

    In a folder, images keep their names, and a video's frames are numbered PNG files. They are
    written straight into the unfinished result, and a piece's own file lists their names.
    """

    joins_by_copying = False
    memory_per_pixel = 50

    def __init__(self, source: Source, sizing: Sizing, suffix: str | None) -> None:
        super().__init__(source)
        description, self._sizing, self._suffix = source.description, sizing, suffix
        self._from_stills = isinstance(source, StillSource)
        self.geometry, self.notices = plan_geometry(description, sizing, states_aspect=False)
        own_suffix = written_suffix(source.files[0]).lower() if self._from_stills else ".png"
        self._stems = Counter(file.stem.lower() for file in source.files)
        self._usual_suffix = kind = suffix or own_suffix
        self.layout = _stored_layout(description.layout, kind)
        self.bits_per_pixel = 4 if kind in (".jpg", ".jpeg") else 1.5 * self.layout.depth
        if not description.colour.converts_to_rgb:
            raise OutputError(f"{source.name}: its colours cannot be made RGB; write a video")
        if max(self.geometry.frame) > _LARGEST_SIDES.get(kind, 65500):
            raise OutputError(f"{kind} cannot hold {size_text(self.geometry.frame)}; use .png")
        self.notices += all_dropped(source, "an image")
        losses = {
            "transparency": description.layout.alpha and not self.layout.alpha,
            "more than 8 bits": description.layout.depth > self.layout.depth,
            "colour": description.layout.subsampling and not self.layout.subsampling,
            "HDR tags": description.colour.hdr,
            "a colour profile or EXIF data": kind not in _WITH_METADATA and source.has_metadata,
        }
        self.notices += [
            f"{kind} is written without {what}" for what, lost in losses.items() if lost
        ]
        if not self._from_stills:
            self.note_changes_of_shape()

    @property
    def label(self) -> str:
        return f"{self._usual_suffix[1:]} {'image' if self._suffix else 'images'}"

    def place(self, picture: Picture) -> Placement:
        if not self._from_stills:
            return super().place(picture)
        size = self._sizing.of(picture.size)
        return Placement(size, size)

    def layout_for(self, picture: Picture) -> Layout:
        if not self._from_stills:
            return self.layout
        return _stored_layout(picture.layout, self._suffix_for(picture))

    @contextmanager
    def piece(self, file: BinaryIO, result: Path) -> Iterator[Write]:
        def write(picture: Picture, number: int) -> None:
            data = self._encode(picture)
            if self._suffix:
                file.write(data)
                return
            result.mkdir(exist_ok=True)
            name = self._name_for(picture) if picture.name else f"{number + 1:06d}.png"
            file.write(os.fsencode(name) + b"\0")
            with (result / name).open("wb") as image:
                image.write(data)
                image.flush()
                os.fsync(image.fileno())

        yield write

    def join(self, pieces: Sequence[Path], result: Path) -> None:
        if self._suffix:
            shutil.copyfile(pieces[0], result)
        else:
            self.compare_with_source(sum(file.stat().st_size > 0 for file in result.iterdir()))

    def _name_for(self, picture: Picture) -> str:
        own = Path(picture.name or "frame.png")
        if (suffix := written_suffix(own)) == own.suffix:
            return own.name
        return (own.name if self._stems[own.stem.lower()] > 1 else own.stem) + suffix

    def _suffix_for(self, picture: Picture) -> str:
        return self._suffix or Path(self._name_for(picture)).suffix.lower()

    def _encode(self, picture: Picture) -> bytes:
        suffix = self._suffix_for(picture)
        pixels = to_rgb(picture, self.source.description.colour.matrix)
        blocks = {"icc_profile": picture.icc_profile, "exif": picture.exif}
        if picture.exif:
            blocks["exif"] = b"Exif\0\0" + picture.exif
        kept = {name: block for name, block in blocks.items() if block}
        problem = f"a {size_text(picture.size)} picture cannot be written as {suffix}"
        if suffix in _BY_PILLOW:
            kind, settings = _BY_PILLOW[suffix]
            image = Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
            try:
                image.save(data := BytesIO(), kind, **settings, **kept)
            except (OSError, ValueError) as error:
                raise OutputError(f"{problem} ({error})") from error
            return data.getvalue()
        done, encoded = cv2.imencode(suffix, swap_red_and_blue(pixels))
        if not done:
            raise OutputError(problem)
        return _with_chunks(encoded.tobytes(), kept) if suffix == ".png" else encoded.tobytes()


def _with_chunks(png: bytes, metadata: dict[str, Any]) -> bytes:
    """Pillow writes no 16-bit colour and OpenCV 4.10 no metadata, so each writes its part."""
    Image.new("L", (1, 1)).save(data := BytesIO(), "PNG", **metadata)
    chunks = data.getvalue()[_PNG_HEADER : data.getvalue().rindex(b"IDAT") - 4]
    return png[:_PNG_HEADER] + chunks + png[_PNG_HEADER:]


def _stored_layout(source: Layout, suffix: str) -> Layout:
    depth = 16 if source.depth > 8 and suffix in _WITH_16_BITS else 8
    grey = suffix == ".pgm" or (source.subsampling is None and suffix != ".ppm")
    alpha = source.alpha and suffix in _WITH_ALPHA
    return Layout(depth, False, None if grey else (1, 1), (0, 0), alpha, rgb=True)
