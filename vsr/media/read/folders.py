"""What a folder holds: the frames of one clip, or videos and pictures that stand alone."""

import re
import warnings
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
from PIL import ExifTags, Image

from vsr.errors import VsrError
from vsr.media.read.filenames import FILM_FRAME_SUFFIXES, is_image, natural_key
from vsr.media.read.images.rare_stills import film_frame_format
from vsr.media.read.source import Reading
from vsr.media.read.video import VideoSource

# A file with one of these names is reported if it cannot be read. Any other is looked into.
_VIDEO_SUFFIXES = re.compile(
    r"\.(3g[p2]|apng|asf|avi|divx|dv|f[4l]v|gif|h?26[45]|hevc|m2?ts|m[24k]v|mov|mp4|mpe?g|mxf|ogv"
    r"|rm(vb)?|ts|vob|webm|wmv|y4m|yuv)"
)
_UNFINISHED_SUFFIXES = (".vsr-job", ".part", ".crdownload")
_SYSTEM_NAMES = ("$RECYCLE.BIN", "System Volume Information", "lost+found", "@eaDir", "__MACOSX")


@dataclass
class Contents:
    """What lies directly inside a folder, in natural order, without hidden and unfinished files."""

    videos: list[Path] = field(default_factory=list)
    pictures: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)

    def holds_frames(self, *, named: bool) -> bool:
        """Whether the pictures are one clip's frames.

        They are if most are numbered alike and have one size, and neither came from a camera nor
        are covers of the videos beside them. In a folder that the user `named`, any will do if
        there is no video.
        """
        if not self.pictures:
            return False
        if named and not self.videos:
            return not any(header.animated for header in _sampled_headers(self.pictures))
        runs, covered = defaultdict(list), {video.stem for video in self.videos}
        for picture in self.pictures:
            if re.search("[0-9]", picture.stem) and picture.stem not in covered:
                runs[re.sub("[0-9]+", "0", picture.name)].append(picture)
        run = max(runs.values(), key=len, default=[])
        if len(run) <= max(1, len(self.pictures) / 2, 2 * len(self.videos)):
            return False
        headers = _sampled_headers(run)
        stand_alone = any(header.animated or header.from_camera for header in headers)
        return len({header.size for header in headers}) == 1 and not stand_alone


def folder_contents(folder: Path) -> Contents:
    """Raises `OSError` if the folder cannot be listed."""
    found = Contents()
    for path in sorted(folder.iterdir(), key=lambda each: (natural_key(each), each.name)):
        name = path.name
        if name.startswith(".") or name in _SYSTEM_NAMES or name.endswith(_UNFINISHED_SUFFIXES):
            continue
        if path.is_dir():
            found.folders.append(path)
        elif path.exists() and not path.is_file():  # reading a pipe would wait for ever
            found.others.append(path)
        elif is_image(path):
            found.pictures.append(path)
        elif _VIDEO_SUFFIXES.fullmatch(path.suffix.lower()) or _plays(path):
            found.videos.append(path)
        else:
            found.others.append(path)
    return found


def is_still(path: Path) -> bool:
    """Whether the file is a picture, and not an animation with a picture's name."""
    return is_image(path) and not any(header.animated for header in _sampled_headers([path]))


def _plays(path: Path) -> bool:
    """FFmpeg also opens icons and drawings, but finds a single frame in them."""
    try:
        with closing(VideoSource(path, Reading(deinterlace="off"), scan=False).pictures()) as shown:
            return len(list(islice(shown, 2))) == 2
    except (VsrError, OSError, ValueError, av.FFmpegError):
        return False


class _Header(NamedTuple):
    size: tuple[int, int]
    animated: bool
    from_camera: bool


def _sampled_headers(pictures: list[Path]) -> list[_Header]:
    headers = []
    for path in pictures[:: max(len(pictures) // 4, 1)]:
        try:
            if path.suffix.lower() in FILM_FRAME_SUFFIXES:
                stored, _ = film_frame_format(path)
                headers.append(_Header((stored.width, stored.height), False, False))
                continue
            with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
                animated = image.format in ("PNG", "WEBP", "AVIF") and getattr(
                    image, "is_animated", False
                )
                headers.append(_Header(image.size, animated, ExifTags.Base.Make in image.getexif()))
        except (VsrError, OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            continue  # its job will say what is wrong with it
    return headers
