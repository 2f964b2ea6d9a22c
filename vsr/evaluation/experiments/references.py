"""Finds the reference clips of an evaluation, and the user's clips that go with them."""

import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from vsr.data.sets.footage import Footage, survey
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
    names = Counter(map(_name, clips))
    return {_name(clip) if names[_name(clip)] == 1 else str(clip.path): clip for clip in clips}


def counterparts(references: Mapping[str, Footage], path: AnyPath) -> dict[str, Footage]:
    """The clip under `path` for each reference.

    It has the reference's name, perhaps with a suffix such as `_x2`. Where names repeat, as in
    Vimeo-90K, the folder's name decides. One clip goes with one reference whatever their names.
    """
    clips = list(find_clips(path).values())
    if len(references) == len(clips) == 1:
        return dict(zip(references, clips, strict=True))
    paired, all_names = {}, {_name(reference) for reference in references.values()}
    for name, reference in references.items():
        own = _name(reference)
        suffixed = re.compile(rf"{re.escape(own)}(x\d+|[-_. ].*)")
        matches = [clip for clip in clips if _name(clip) == own] or [
            clip
            for clip in clips
            if suffixed.fullmatch(_name(clip)) and _name(clip) not in all_names
        ]
        if len(matches) > 1:
            folder = reference.path.parent.name
            matches = [clip for clip in matches if clip.path.parent.name == folder] or matches
        if len(matches) != 1:
            raise InputError(
                f"{path}: needs exactly one clip named {own!r}, and has {len(matches)}"
            )
        paired[name] = matches[0]
    return paired


def _name(clip: Footage) -> str:
    return clip.path.resolve().name if clip.files else clip.path.stem
