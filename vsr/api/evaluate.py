"""`vsr.evaluate`: scores methods on reference footage."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import torch

from vsr.api.blueprint import Blueprint
from vsr.api.degradations import make_degrader
from vsr.api.load import Loaded, check_scale, default_method, default_scale, resolve, weights_file
from vsr.data.footage import Footage, survey
from vsr.errors import InputError, SettingError
from vsr.evaluation.protocol import Trial
from vsr.evaluation.results import Evaluation, MethodScores
from vsr.inference.devices import choose_device
from vsr.inference.precision import tune
from vsr.inference.streaming import stream
from vsr.weights import read_header

AnyPath = str | PathLike[str]

log = logging.getLogger(__name__)


def evaluate(
    references: AnyPath | Sequence[AnyPath],
    methods: str | Sequence[str] = (),
    *,
    scale: int | None = None,
    degradation: str = "bicubic",
    crop: int = 0,
    frames: int | None = None,
    weights: AnyPath | None = None,
    settings: Mapping[str, Any] | None = None,
    device: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Evaluation:
    """Degrade `references`, enlarge them again with each method, and score the results.

    Args:
        references: Videos, frame folders, images, or folders of them.
        methods: By default `bicubic`, `lanczos` and the device's default method.
        crop: Border pixels to leave out of the scores.
        frames: Use only this many frames of each clip.
        weights: For the methods that they fit; the others get their usual ones.
        settings: Each goes to the methods that have it.
        progress: Called with the number of finished scores and their total.
    """
    scale = default_scale(weights) if scale is None else scale
    check_scale(scale)
    if crop < 0 or (frames is not None and frames < 1):
        raise SettingError("--crop must be 0 or more, and --frames 1 or more")
    where = choose_device(device)
    degrader = make_degrader(degradation, scale)
    clips = find_references(references)
    wanted = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    loaded = _load_all(wanted, scale, degradation, weights, settings or {}, where)

    result = Evaluation(scale, degradation, crop, str(where))
    runners = [tune(each.at_scale(scale), where) for each in loaded]
    for each, runner in zip(loaded, runners, strict=True):
        parameters = sum(parameter.numel() for parameter in each.method.parameters())
        result.methods.append(MethodScores(each.name, each.weights, parameters))
        # The first call loads compiled code, which is no part of the time per frame.
        list(stream(runner, torch.zeros(1, 1, 64, 64), device=where))
    for index, (name, footage) in enumerate(clips.items()):
        trial = Trial(footage, degrader, crop=crop, frames=frames)
        for offset, (scores, runner) in enumerate(zip(result.methods, runners, strict=True)):
            if progress:
                progress(index * len(runners) + offset, len(clips) * len(runners))
            scores.clips[name] = trial.score(runner, where)
    return result


def find_references(references: AnyPath | Sequence[AnyPath]) -> dict[str, Footage]:
    """The usable clips, by a name that tells them apart. Unusable files in folders are skipped."""
    given = [references] if isinstance(references, str | PathLike) else references
    clips: list[Footage] = []
    for root in map(Path, given):
        found = survey([root])
        if not found.footage:
            raise InputError((found.problems or [f"{root}: holds no videos or pictures"])[0])
        for problem in found.problems:
            log.warning("skipped %s", problem)
        clips += found.footage
    stems = Counter(clip.path.stem for clip in clips)
    return {
        clip.path.stem if stems[clip.path.stem] == 1 else str(clip.path): clip for clip in clips
    }


def _load_all(
    methods: list[str],
    scale: int,
    degradation: str,
    weights: AnyPath | None,
    settings: Mapping[str, Any],
    device: torch.device,
) -> list[Loaded]:
    file = weights_file(weights)
    owner = read_header(file).method if file else None
    if not methods:
        default = resolve(weights=file).name if file else default_method(device, scale)
        methods = ["bicubic", "lanczos", default]
    blueprints = [Blueprint.named(method) for method in methods]
    takes_weights = [each.trained and owner in (None, each.name) for each in blueprints]
    # What fits no method goes to all of them, and the first one then says what is wrong.
    own_settings: list[dict[str, Any]] = [{} for _ in methods]
    for key, value in settings.items():
        has_it = [key.removeprefix("method.").split(".")[0] in each.entry for each in blueprints]
        for own, has in zip(own_settings, has_it, strict=True):
            if has or not any(has_it):
                own[key] = value
    return [
        resolve(
            method,
            scale=scale,
            degradation=degradation,
            weights=weights if takes or not any(takes_weights) else None,
            settings=own,
        )
        for method, takes, own in zip(methods, takes_weights, own_settings, strict=True)
    ]
