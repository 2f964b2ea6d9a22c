"""Finds the reference clips of an evaluation, and the user's clips that go with them."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from vsr.data.sets.footage import Footage, survey
from vsr.data.sets.names import by_true_name, clip_name
from vsr.data.sets.pairs import mixed_sizes
from vsr.errors import InputError

AnyPath = str | PathLike[str]

log = logging.getLogger(__name__)


def find_clips(paths: AnyPath | Sequence[AnyPath]) -> dict[str, Footage]:
    """The usable clips, by a name that tells them apart. Unusable files in folders are skipped."""
    clips: list[Footage] = []
    for root in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        found = survey([root])
        if not found.footage:
            raise InputError((found.problems or [f"{root}: holds no videos or pictures"])[0])
        for problem in found.problems:
            log.warning("skipped %s", problem)
        if both := mixed_sizes(found.footage, root):
            log.warning(
                "%s: its reduced clips count as references too; for pairs, give %s --inputs %s",
                *(root, *both),
            )
        clips += found.footage
    if not clips:
        raise InputError("no reference clip was given")
    names = [clip_name(clip.path) for clip in clips]
    counts = Counter(names)
    return {
        name if counts[name] == 1 else str(clip.path): clip
        for name, clip in zip(names, clips, strict=True)
    }


def counterparts(
    references: Mapping[str, Footage], path: AnyPath, scale: int | None = None
) -> dict[str, Footage]:
    """The clip under `path` for each reference, `by_true_name`.

    Where names repeat, as in Vimeo-90K, the folder's name decides. One clip goes with one reference
    whatever their names.
    """
    clips = {clip.path: clip for clip in find_clips(path).values()}
    if len(references) == len(clips) == 1:
        return dict(zip(references, clips.values(), strict=True))
    named = by_true_name(clips, {clip_name(each.path) for each in references.values()}, scale)
    paired = {}
    for name, reference in references.items():
        own, folder = clip_name(reference.path), reference.path.parent.name
        matches = named.get(own, [])
        matches = [each for each in matches if each.parent.name == folder] or matches
        if len(matches) != 1:
            raise InputError(
                f"{path}: needs exactly one clip named {own!r}, and has {len(matches)}"
            )
        paired[name] = clips[matches[0]]
    return paired
