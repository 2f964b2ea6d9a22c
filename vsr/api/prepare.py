"""`vsr prepare`: from long videos to a training set that is split by scene."""

import logging
import os
import shutil
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from vsr.data.sets import myanmar
from vsr.data.sets.footage import Footage, survey
from vsr.data.sets.preparation import Cutting, SceneWriter
from vsr.data.sets.prepared import SPLITS, Scene, write_manifest
from vsr.errors import InputError, OutputError, SettingError, unknown_name

AnyPath = str | os.PathLike[str]

_HELD_OUT_SHARE = 10  # one in this many

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prepared:
    """The scenes that were stored, and one line for each input that was skipped or damaged."""

    scenes: list[Scene]
    problems: list[str]


def prepare(
    inputs: Sequence[AnyPath],
    output: AnyPath,
    *,
    height: int = myanmar.HEIGHT,
    crop: tuple[int, int, int, int] = (0, 0, 0, 0),
    min_frames: int = 7,
    val: int | Collection[int] | None = None,
    preset: str | None = None,
    colour: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Prepared:
    """Cut videos at their scenes, reduce and crop them, and store them in a new folder.

    Args:
        inputs: Videos, frame folders, or folders of them.
        output: A folder that does not exist or is empty. It appears only when it is whole.
        height: Taller videos are reduced to this.
        crop: Pixels to drop at the left, top, right and bottom, after the reduction.
        min_frames: Shorter scenes are dropped.
        val: How many of the last scenes are for validation, or their numbers, counted from 1. By
            default a tenth.
        preset: `myanmar` cuts that video at its known scenes, and holds out the last six.
        colour: Keep Cb and Cr. Luma alone takes less space, and is quicker to read.
        progress: Called with the number of frames read and about how many there are.
    """
    cutting, target = Cutting(height, crop, min_frames, colour=colour), Path(output).resolve()
    if val is not None and (val < 0 if isinstance(val, int) else min(val, default=1) < 1):
        raise SettingError("--val must be 0 or more, and --val-scenes counts from 1")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise OutputError(f"{output}: exists and is not an empty folder; choose another name")
    videos, problems = _find_videos([Path(each) for each in inputs])
    if preset is not None:
        cutting = _with_preset(preset, cutting, videos)
        val = myanmar.VALIDATION_SCENES if val is None else val

    read, total = count(1), sum(video.frames for video in videos)
    work = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        for split in SPLITS:
            (work / split).mkdir(parents=True)
        report = progress or (lambda *_: None)
        writer = SceneWriter(work / "train", cutting, lambda: report(next(read), total))
        for video in videos:
            writer.add(video)
        if not writer.scenes:
            raise InputError(f"{inputs[0]}: no scene has {min_frames} frames; lower --min-frames")
        scenes = _hold_out(writer.scenes, val, work)
        write_manifest(work, scenes)
        if target.exists():
            target.rmdir()
        work.rename(target)
    finally:
        shutil.rmtree(work, ignore_errors=True)
    for problem in writer.problems:
        log.warning("%s", problem)
    return Prepared(scenes, problems + writer.problems)


def _find_videos(roots: list[Path]) -> tuple[list[Footage], list[str]]:
    found = survey(roots)
    # The same video twice could put one scene on both sides of the split.
    videos = list({each.path.resolve(): each for each in found.footage if each.frames > 1}.values())
    if not videos:
        where = ", ".join(map(str, roots))
        raise InputError((found.problems or [f"{where}: holds no videos"])[0])
    for problem in found.problems:
        log.warning("skipped %s", problem)
    if photographs := sum(each.frames == 1 for each in found.footage):
        log.info("Left out %d photographs; training reads those as they are.", photographs)
    return videos, found.problems


def _with_preset(preset: str, cutting: Cutting, videos: list[Footage]) -> Cutting:
    if preset != "myanmar":
        raise unknown_name("preset", preset, ["myanmar"])
    if len(videos) > 1:
        raise SettingError("--preset myanmar takes that one video; prepare others separately")
    seconds, needed = videos[0].frames / videos[0].rate, myanmar.SCENE_ENDS[-1]
    if seconds < needed - 1:
        raise InputError(
            f"{videos[0].path}: lasts {seconds:.0f} s, but Myanmar's scenes last {needed:.0f} s; "
            "leave --preset out to detect its scenes"
        )
    if not any(cutting.crop):
        log.warning("Myanmar's logo, at the bottom right, stays in unless --crop removes it")
    return replace(cutting, scene_ends=myanmar.SCENE_ENDS)


def _hold_out(scenes: list[Scene], val: int | Collection[int] | None, root: Path) -> list[Scene]:
    """Move the validation scenes to their folder. Asking for too many must not waste the work."""
    total = len(scenes)
    default = range(total - max(round(total / _HELD_OUT_SHARE), total > 1) + 1, total + 1)
    numbers = range(total - val + 1, total + 1) if isinstance(val, int) else val
    if numbers is not None and not set(numbers) < set(range(1, total + 1)):
        log.warning("there are only %d scenes, so validation gets the last %d", total, len(default))
        numbers = None
    chosen = default if numbers is None else numbers
    split = [replace(s, split="val") if n in chosen else s for n, s in enumerate(scenes, 1)]
    for before, after in zip(scenes, split, strict=True):
        before.path(root).replace(after.path(root))
    return split
