"""Images and folders of frames as a source.

Pillow reads the headers, and OpenCV the pixels, since only OpenCV keeps 16-bit colour.
"""

import math
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from PIL import ExifTags, Image

from vsr.errors import InputError
from vsr.media.colour import from_rgb
from vsr.media.limits import check_input_size, too_large
from vsr.media.picture import Picture, Plane, Size, Turn
from vsr.media.read.filenames import FILM_FRAME_SUFFIXES, frame_files
from vsr.media.read.images.rare_stills import (
    avif_in_16_bits,
    enable_heif,
    film_frame_format,
    read_film_frame,
)
from vsr.media.read.source import DEFAULT_RATE, Description, Reading, Source

_PNG_METADATA = (b"eXIf", b"Raw profile type exif", b"XML:com.adobe.xmp")
_PREMULTIPLIED = (1,)  # TIFF's ExtraSamples
_EXIF_TURNS = {
    2: Turn(flip_columns=True),
    3: Turn(flip_rows=True, flip_columns=True),
    4: Turn(flip_rows=True),
    5: Turn(transpose=True),
    6: Turn(transpose=True, flip_columns=True),
    7: Turn(transpose=True, flip_rows=True, flip_columns=True),
    8: Turn(transpose=True, flip_rows=True),
}


class StillSource(Source):
    """One image, or the images directly inside a folder, in natural order."""

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        self.is_folder = path.is_dir()
        rate = reading.rate or DEFAULT_RATE
        files = [file for file in frame_files(path) if file.is_file()] if self.is_folder else [path]
        if not files:
            raise InputError(
                f"{path}: the folder holds no pictures; for several videos, use --output-dir"
            )
        stop = None if reading.end is None else math.ceil(reading.end * rate)
        self._files = files[math.ceil(reading.start * rate) : stop]
        if not self._files:
            raise InputError(f"{path}: no frame lies within --start and --duration")
        if reading.deinterlace in ("on", "telecine"):
            self.notices.append("--deinterlace is ignored, since the input is not a video")
        sizes, colours, alphas = zip(*map(self._check_header, self._files), strict=True)
        self.notices = list(dict.fromkeys(self.notices))
        largest = read_still(self._files[sizes.index(max(sizes, key=math.prod))])
        self.has_metadata = bool(largest.icc_profile or largest.exif)
        layout = largest.layout
        if self.is_folder and (any(colours) or any(alphas)):
            layout = replace(
                layout, subsampling=layout.subsampling or (1, 1), alpha=layout.alpha or any(alphas)
            )
        self.description = Description(
            size=largest.size,
            layout=layout,
            rate=rate,
            tick=1 / rate,
            frames=len(self._files),
            rate_assumed=reading.rate is None,
            sizes_vary=len(set(sizes)) > 1,
        )

    @property
    def files(self) -> list[Path]:
        return self._files

    def pictures(self) -> Generator[Picture, None, None]:
        return self.edited(self._pictures())

    def sample(self, count: int) -> Iterator[Picture]:
        return map(read_still, self._files[:: max(len(self._files) // count, 1)])

    def _pictures(self) -> Generator[Picture, None, None]:
        step = 1 / (self.reading.rate or DEFAULT_RATE)
        self.extent = len(self._files), len(self._files) * step
        for index, file in enumerate(self._files):
            last = index == len(self._files) - 1
            yield replace(read_still(file), time=index * step, duration=step, last=last)

    def _check_header(self, file: Path) -> tuple[Size, bool, bool]:
        """The picture's size, and whether it has colour and alpha."""
        if _is_film_frame(file):
            stored, linear = film_frame_format(file)
            self.notices += ["linear light is converted to sRGB, and clipped at white"] * linear
            channels = len(stored.components)
            return (stored.height, stored.width), channels > 2, channels in (2, 4)
        with opened_image(file) as image:
            if getattr(image, "is_animated", False) and image.format != "MPO":
                self.notices.append(f"only the first picture in {file.name} is used")
            if image.mode == "CMYK":
                self.notices.append(f"{file.name} is converted from CMYK to RGB")
            if image.info.get("bit_depth", 8) > 8:
                self.notices.append(f"{file.name} is read with 8 bits")
            coloured = Image.getmodebase(image.mode) != "L"
            return (image.height, image.width), coloured, image.has_transparency_data


def is_animated_png(path: Path) -> bool:
    """Whether a file with an image's name is in fact a video."""
    if _is_film_frame(path):
        return False
    with opened_image(path) as image:
        return image.format in ("PNG", "AVIF") and getattr(image, "is_animated", False)


def read_still(path: Path) -> Picture:
    """An upright picture, with its depth, alpha, colour profile and EXIF data."""
    if _is_film_frame(path):
        return replace(read_film_frame(path), name=path.name)
    pixels, turn, profile, exif = _decoded(path)
    picture = from_rgb(turn(swap_red_and_blue(np.atleast_3d(pixels))), 8 * pixels.itemsize)
    return replace(picture, name=path.name, icc_profile=profile, exif=exif)


def still_size(path: Path) -> Size:
    """The size of `read_still`'s picture, after the same checks but without converting it."""
    if _is_film_frame(path):
        return read_film_frame(path).size
    pixels, turn, *_ = _decoded(path)
    return turn.size((pixels.shape[0], pixels.shape[1]))


def _is_film_frame(path: Path) -> bool:
    return path.suffix.lower() in FILM_FRAME_SUFFIXES


def _decoded(path: Path) -> tuple[Plane, Turn, bytes | None, bytes | None]:
    """OpenCV's pixels, what makes them upright, the colour profile and the EXIF block."""
    with opened_image(path) as image:
        is_tiff = image.format == "TIFF"  # OpenCV turns these itself, and their tags are not EXIF
        data = path.read_bytes()
        # Pillow decodes a whole PNG to look for EXIF data after its pixels.
        bare_png = image.format == "PNG" and not any(chunk in data for chunk in _PNG_METADATA)
        if bare_png:
            image.verify()
        exif = Image.Exif() if is_tiff or bare_png else image.getexif()
        turn = _EXIF_TURNS.get(exif.pop(ExifTags.Base.Orientation, 1), Turn())
        exif_block = exif.tobytes().removeprefix(b"Exif\0\0") if exif else None
        profile = None if image.mode == "CMYK" else image.info.get("icc_profile")
        if image.format == "JPEG":
            image.draft(None, (1, 1))  # the smallest decoding still reads every byte
            image.load()  # OpenCV would fill a truncated one with grey
        pixels = _pixels(image, data)
    if pixels is None:
        raise InputError(f"{path}: the picture is damaged")
    if pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path}: {pixels.dtype} samples are not supported; use 8 or 16 bits")
    return pixels, turn, profile, exif_block


def _pixels(image: Image.Image, data: bytes) -> Plane | None:
    """In OpenCV's order, with alpha that is not premultiplied."""
    tags = getattr(image, "tag_v2", {})
    deep = max(tags.get(ExifTags.Base.BitsPerSample, [8])) > 8
    # OpenCV premultiplies an 8-bit TIFF, or drops its alpha.
    if image.format == "HEIF" or (tags and image.has_transparency_data and not deep):
        return swap_red_and_blue(
            np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        )
    pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None or pixels.dtype.kind != "u":
        return pixels
    peak = (1 << 8 * pixels.itemsize) - 1
    if image.format == "AVIF" and pixels.dtype == np.uint16:
        return avif_in_16_bits(pixels, data)
    if tags.get(ExifTags.Base.ExtraSamples) == _PREMULTIPLIED and pixels.shape[2:] == (4,):
        pixels[..., :3] = np.minimum(
            pixels[..., :3] * (peak / np.maximum(pixels[..., 3:], 1)), peak
        )
    if image.format == "PNG" and pixels.ndim == 2 and "transparency" in image.info:
        stored_peak = (1 << data[24]) - 1
        key = min(image.info["transparency"], stored_peak) * (peak // stored_peak)
        return np.dstack([pixels] * 3 + [(pixels != key).astype(pixels.dtype) * peak])
    return pixels


def swap_red_and_blue(pixels: Plane) -> Plane:
    """Between RGB and OpenCV's order, for `[H, W, C]`."""
    channels = pixels.shape[2]
    swap = cv2.COLOR_BGR2RGB if channels == 3 else cv2.COLOR_BGRA2RGBA
    return pixels if channels == 1 else cv2.cvtColor(pixels, swap)


@contextmanager
def opened_image(path: Path) -> Iterator[Image.Image]:
    """The file with its header read. Damage that the block meets is an `InputError`."""
    try:
        enable_heif(path)
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(path)
        with image:
            check_input_size(path, (image.height, image.width))
            yield image
    except Image.DecompressionBombError as error:
        raise too_large(path) from error
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError, cv2.error) as error:
        reason = getattr(error, "strerror", None) or "not a picture, or a damaged one"
        raise InputError(f"{path}: {reason}") from error
