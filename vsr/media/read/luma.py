"""Eight-bit luma from videos, frame folders and images, for training and scoring.

A video's luma plane is used as stored. RGB becomes BT.601 limited-range Y, as in the literature.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av
import cv2
import numpy as np
from numpy.typing import NDArray

from vsr.errors import InputError

Luma = NDArray[np.uint8]

IMAGE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm"}
)


def natural_key(path: Path) -> list[tuple[int, str]]:
    """Sorts `2.png` before `10.png`."""
    parts = re.split(r"([0-9]+)", path.name.lower())
    return [(int(part), "") if index % 2 else (0, part) for index, part in enumerate(parts)]


def is_image(path: Path) -> bool:
    """Whether the name is that of a still picture, and not a hidden file."""
    return path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")


def frame_files(folder: Path) -> list[Path]:
    """The pictures directly inside `folder`, in natural order."""
    return sorted((path for path in folder.iterdir() if is_image(path)), key=natural_key)


def rgb_to_luma(rgb: NDArray[np.generic]) -> Luma:
    """BT.601 limited-range Y of `[..., 3]` in 0..255."""
    luma = rgb.astype(np.float32) @ np.array([65.481, 128.553, 24.966], np.float32) / 255 + 16
    return np.asarray(luma.round(), np.uint8)


def read_image(path: Path) -> Luma:
    """One picture's luma, `[H, W]`."""
    _check_file(path)
    try:
        picture = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)
    except (OSError, cv2.error):
        picture = None
    if picture is None:
        raise InputError(f"{path}: not a readable picture")
    return rgb_to_luma(picture[..., ::-1])


def read_luma(path: Path, start: float = 0.0) -> Iterator[Luma]:
    """Every frame of a video, frame folder or image. A video can begin `start` seconds in."""
    if path.is_dir():
        if not (files := frame_files(path)):
            raise InputError(f"{path}: the folder holds no pictures")
        yield from map(read_image, files)
    elif is_image(path):
        yield read_image(path)
    else:
        with _open_video(path) as (container, stream):
            begin = start + float((stream.start_time or 0) * (stream.time_base or 0))
            if start:
                container.seek(int(begin * av.time_base))
            for frame in container.decode(stream):
                if not start or frame.pts is None or frame.time >= begin:
                    yield _luma_plane(frame)


def video_length(path: Path) -> tuple[float, float]:
    """A video's declared duration in seconds (0 if it has none), and its frame rate."""
    with _open_video(path) as (container, stream):
        return (container.duration or 0) / av.time_base, float(stream.guessed_rate or 25)


def _check_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty")


@contextmanager
def _open_video(path: Path) -> Iterator[tuple[av.container.InputContainer, av.VideoStream]]:
    _check_file(path)
    try:
        with av.open(str(path.resolve()), metadata_errors="replace") as container:
            poster = av.stream.Disposition.attached_pic
            streams = [each for each in container.streams.video if not each.disposition & poster]
            if not streams:
                raise InputError(f"{path}: the file has no video")
            yield container, streams[0]
    except av.FFmpegError as error:
        raise InputError(f"{path}: not a video, or a damaged one ({error.strerror})") from error


def _luma_plane(frame: av.VideoFrame) -> Luma:
    layout = frame.format
    if layout.is_rgb or layout.has_palette:
        return rgb_to_luma(frame.to_ndarray(format="rgb24"))
    if not re.fullmatch(r"(yuv[aj]?4\d\dp|gray)(\d+le)?", layout.name):
        frame = frame.reformat(format="yuv444p")
    plane, bits = frame.planes[0], frame.format.components[0].bits
    stored = np.frombuffer(memoryview(plane), "u1" if bits <= 8 else "<u2")
    values = stored.reshape(plane.height, -1)[:, : plane.width]
    if bits > 8:
        values = (values / (1 << bits - 8)).round().clip(0, 255)
    return values.astype(np.uint8)
