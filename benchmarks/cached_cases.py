"""A clip with one kind of damage: its truth, its input and Lanczos's scores, each made once."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import damaged_clips as damaged
import numpy as np
import sharp_scenes

Meter = Callable[[damaged.Frames, damaged.Frames], dict[str, Any]]


class Clip(NamedTuple):
    group: str
    name: str
    #: Gives the file, which for a scene is filmed when first wanted.
    file: Callable[[], Path]


def clips_of(
    footage: Sequence[Path], stills: Sequence[Path], frames: int, cache: Path
) -> list[Clip]:
    """The clips in the folders, and the sharp scenes if there are stills."""
    files = [file for folder in footage for file in sorted(folder.glob("*.mp4"))]
    clips = [Clip("clips", file.stem, partial(Path, file)) for file in files]
    if stills:
        source = Path(sharp_scenes.__file__).read_text("utf-8")
        key = _digest(source, frames, [(still.name, still.stat().st_size) for still in stills])
        for name, film in sharp_scenes.scenes(stills, frames).items():
            clips.append(Clip("sharp", name, partial(_filmed, film, cache / f"{name}-{key}.mkv")))
    return clips


@dataclass
class Case:
    clip: Path
    kind: damaged.Kind
    frames: int
    cache: Path

    @cached_property
    def truth(self) -> damaged.Frames:
        def write(path: Path) -> None:
            truth = damaged.truth_of(self.clip, self.kind, self.frames)
            whole_pairs = truth[: len(truth) // 2 * 2]
            np.save(path, np.stack([frame.to_ndarray() for frame in whole_pairs]))

        file = self._file(".npy", max(self.kind.scale, 2), self.kind.of_truth)
        return damaged.from_planes(np.load(_once(file, write)))

    @cached_property
    def input(self) -> Path:
        file = self._file(".mkv", self.kind)
        return _once(file, lambda path: damaged.write_damaged(self.truth, self.kind, path))

    @cached_property
    def lanczos(self) -> damaged.Frames:
        return damaged.lanczos(self.input, self.kind.scale, interlaced=self.kind.interlaced)

    def lanczos_scores(self, name: str, meter: Meter) -> dict[str, Any]:
        def write(path: Path) -> None:
            path.write_text(json.dumps(meter(self.lanczos, self.truth)), "utf-8")

        return json.loads(_once(self._file(f".{name}.json", self.kind), write).read_text("utf-8"))

    def _file(self, suffix: str, *recipe: object) -> Path:
        key = _digest(self.clip.stat().st_size, self.frames, recipe)
        return self.cache / f"{self.clip.stem}-{key}{suffix}"


def _filmed(film: Callable[[], damaged.Frames], file: Path) -> Path:
    return _once(file, lambda path: damaged.write(film(), path))


def _once(file: Path, write: Callable[[Path], None]) -> Path:
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        # Runs may share the cache, or be interrupted.
        with TemporaryDirectory(dir=file.parent) as folder:
            write(unfinished := Path(folder, file.name))
            unfinished.replace(file)
    return file


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:10]
