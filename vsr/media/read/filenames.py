"""Which files are pictures, and in what order a folder holds them."""

import re
from pathlib import Path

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
