"""Settings that turn out to have no effect, once the method and the footage are known."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from vsr.catalog.entries import Entry
from vsr.data.batches.crops import CropSampler
from vsr.data.batches.sampling import Sampler
from vsr.data.synthetic.scenes import Scenes
from vsr.errors import SettingError
from vsr.methods import Fittable
from vsr.training.config.keys import flattened, under
from vsr.training.task import Task

#: A key or a section, and why it has no effect.
Unused = Iterator[tuple[str, str]]

_OF_PROCEDURAL = ("drawn_share", "pattern_share", "page_share", "pale_share")
_OF_DESCENT = ("optimizer", "loss", "schedule", "task.parts")


def refuse_unused(task: Task, config: Entry, stated: Collection[str]) -> None:
    """Refuse the first such setting that the user `stated`, unless it only turns something off."""
    flat = flattened(config)
    for name, reason in _unused(task, flat):
        for key in sorted(stated):
            if under(key, [name]) and flat.get(key, True):
                raise SettingError(f"{key} is not used, since {reason}; leave it out")
    if isinstance(scenes := _scenes_of(task), Scenes):
        _check_shares(scenes, flat, stated)


def _scenes_of(task: Task) -> Any:
    return getattr(task.datamodule.sampler, "scenes", None)


def _unused(task: Task, flat: Entry) -> Unused:
    if flat["schedule.periods"]:
        yield "schedule.decay_share", "schedule.periods gives a cosine"
    if flat.get("task.unfreeze_at") is None and flat["task._target_"].startswith("vsr."):
        yield "task.flow_rate", "the flow learns only with task=joint"
    if flat.get("task.teacher") is None and flat["task._target_"].startswith("vsr."):
        yield "task.teacher_share", "there is no task.teacher"
    if isinstance(task.model, Fittable):
        yield from ((key, "this method is fitted without gradient descent") for key in _OF_DESCENT)
    sampler, slow = task.datamodule.sampler, False
    if isinstance(sampler, Sampler):
        slow = sampler.carry and sampler.slots.long_every is not None
        yield from _of_sampler(sampler)
    if isinstance(sampler, CropSampler) and sampler.frames > flat["data.sampler.shot_frames"]:
        yield "data.sampler.frames", "it is more than data.sampler.shot_frames"
    if isinstance(scenes := _scenes_of(task), Scenes):
        yield from ((f"data.scenes.{key}", why) for key, why in _of_scenes(scenes, slow=slow))


def _of_sampler(sampler: Sampler) -> Unused:
    if sampler.crop is None:
        yield "data.sampler.shot_side", "crop=null takes whole frames"
    if not sampler.carry:
        reason = (
            "no state is carried, which needs a recurrent method, a crop, and two windows a shot"
        )
        for key in ("data.sampler.carry", "data.sampler.long_sequence_every", "task.false_detail"):
            yield key, reason


def _of_scenes(scenes: Scenes, *, slow: bool) -> Unused:
    if scenes.colour:
        yield "full_range_share", "only scenes of luma alone are stretched"
        yield "drawn_share", "procedural scenes in colour are all drawn or patterned"
    if not slow:
        yield "steady_share", "there are no long sequences (data.sampler.long_sequence_every)"
    if not scenes.photos:
        yield "textured_share", "data.root has no photographs"
    if scenes.clip_share == 1:
        keys = ("still_share", "textured_share", *(() if slow else ("sensor_noise",)))
        yield from ((key, "every scene is a real clip") for key in keys)
    if scenes.clip_share == 1 or (scenes.photos and not scenes.procedural_share):
        yield from ((key, "no scene is procedural") for key in _OF_PROCEDURAL)


def _check_shares(scenes: Scenes, flat: Entry, stated: Collection[str]) -> None:
    """A kind that the footage lacks gives its share to another."""
    procedural = 1 - scenes.clip_share
    if scenes.photos:
        procedural = min(procedural, scenes.procedural_share)
    if not scenes.clips:
        reason = "data.root has no clips"
    elif not scenes.photos:
        reason = "data.root has no photographs, and clips get all that procedural_share leaves"
    else:
        reason = "clip_share leaves no more"
    for name, real in ("clip_share", scenes.clip_share), ("procedural_share", procedural):
        key = f"data.scenes.{name}"
        if key in stated and not math.isclose(flat.get(key, real), real, abs_tol=1e-9):
            raise SettingError(f"{key} would be {real:g}, since {reason}; leave it out")
