"""The folder that `vsr prepare` writes: `train/` and `val/` of scenes, and their list."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from vsr.errors import InputError

#: Version 1's scenes hold luma alone, and are read as grey.
FORMAT_VERSION = 2
MANIFEST = "dataset.json"
SPLITS = ("train", "val")


@dataclass(frozen=True)
class Scene:
    """One stored scene. It starts at `first_frame`, counted from 0, of the video named `source`."""

    name: str
    split: str
    source: str
    first_frame: int
    frames: int
    height: int
    width: int

    def path(self, root: Path) -> Path:
        return root / self.split / self.name


def write_manifest(root: Path, scenes: Sequence[Scene]) -> None:
    """List `scenes` in `root`."""
    manifest = {"format_version": FORMAT_VERSION, "scenes": [asdict(each) for each in scenes]}
    (root / MANIFEST).write_text(json.dumps(manifest, indent=1), "utf-8")


def read_manifest(root: Path) -> list[Scene]:
    """The scenes that `root` lists."""
    if not (path := root / MANIFEST).is_file():
        raise InputError(f"{root}: has no {MANIFEST}; give a folder that vsr prepare wrote")
    try:
        manifest = json.loads(path.read_text("utf-8-sig"))
        if (version := manifest["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path}: data set format {version} needs a newer vsr; upgrade it")
        scenes = [Scene(**each) for each in manifest["scenes"]]
        for scene in scenes:
            sizes = (scene.frames, scene.height, scene.width)
            plain = Path(scene.name).name == scene.name and scene.split in SPLITS
            if not (plain and all(isinstance(size, int) and size > 0 for size in sizes)):
                raise ValueError(scene)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the list of scenes is damaged; run vsr prepare again") from error
    return scenes


def is_prepared(root: Path) -> bool:
    """Whether `root` looks like this format, and not like another tool's `dataset.json`."""
    return (root / MANIFEST).is_file() and any((root / "train").glob("scene_*.mkv"))
