"""The builder for `conf/task/upscaling.yaml`, `joint.yaml` and `adversarial.yaml`."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from vsr.catalog.entries import Entry, build
from vsr.catalog.loading import resolve
from vsr.data.batches.sampling import Sampler
from vsr.data.stages import Chain
from vsr.errors import SettingError
from vsr.methods import Method
from vsr.training.builders.footage import training_scenes, unseen_footage, validation_shots
from vsr.training.builders.model import (
    blueprint_from,
    load_init_weights,
    optimizer_from,
    trained_for,
)
from vsr.training.builders.pairs import paired_scenes
from vsr.training.config.checks import check_arguments
from vsr.training.held_out import HeldOut
from vsr.training.parts import freeze
from vsr.training.task import Task
from vsr.training.tasks.adversarial import AdversarialTask, Adversary
from vsr.training.tasks.distilling import DistillingTask
from vsr.training.tasks.joint import JointTask
from vsr.training.tasks.upscaling import UpscalingTask
from vsr.weights import WeightsHeader

log = logging.getLogger(__name__)


def upscaling(
    *,
    config: Entry,
    choices: Mapping[str, Any],
    border: int,
    half: bool,
    frozen: Sequence[str] = (),
    only: Sequence[str] = (),
    parts: Sequence[Mapping[str, Any]] = (),
    unfreeze_at: int | None = None,
    flow_rate: float = 0.1,
    false_edges: float = 0.0,
    false_detail: float = 0.0,
    harm: float = 0.0,
    discriminator: Mapping[str, Any] | None = None,
    graph: bool = False,
    teacher: str | None = None,
    teacher_share: float = 0.75,
) -> tuple[Task, WeightsHeader]:
    """Train a method on degraded windows. `choices` names the file chosen in each config group.

    A flow network stays frozen, unless `unfreeze_at` gives the step at which it starts to learn.
    So do the method's parts that `frozen` names, or all but those in `only`. `parts` gives others
    their own rate or first step. A `discriminator` makes it adversarial. A `teacher` is a weight
    file or the name of shipped weights for this method, and makes `teacher_share` of the loss.
    """
    scale = config["scale"]
    blueprint = blueprint_from(config, choices)
    if not blueprint.trained:
        raise SettingError(f"{blueprint.name} has nothing to train")
    degrader = build(config["degradation"], scale=scale)
    method = blueprint.build(scale, degrader)
    if not isinstance(method, Method):
        raise SettingError(f"{blueprint.name} needs its own task; use experiment={blueprint.name}")
    load_init_weights(method, config, blueprint.name)
    freeze(method, frozen, only)

    data = config["data"]
    if (crop := data["sampler"]["crop"]) is not None and crop <= 2 * border:
        raise SettingError(f"data.sampler.crop must be over twice task.border, got {crop}")
    if graph and crop is None:
        raise SettingError("whole frames differ in size, so crop=null needs task.graph=false")
    if graph and (unfreeze_at is not None or discriminator):
        raise SettingError("a joint or adversarial run cannot be a graph; set task.graph=false")
    paired = bool(data.get("input_root") or data.get("val_input_root"))
    if method.chroma_step == 2:
        data = data | {"scenes": data["scenes"] | {"colour": not paired}}
        if paired and (of_chroma := getattr(method, "chroma", None)):  # pairs hold luma alone
            of_chroma.requires_grad_(False)
    elif not method.takes_rgb and (data["scenes"].get("colour") or data["scenes"].get("rgb")):
        raise SettingError(f"{blueprint.name} takes luma, so data.scenes cannot be in colour")
    make_task: Callable[..., UpscalingTask] = partial(UpscalingTask, graph=graph)
    if unfreeze_at is not None and discriminator:
        raise SettingError("a run is either joint or adversarial; leave task.unfreeze_at out")
    if teacher is not None and (unfreeze_at is not None or discriminator):
        raise SettingError("a joint or adversarial run has no teacher; set task.teacher=null")
    if teacher is not None:
        taught = resolve(blueprint.name, scale=scale, weights=teacher).at_scale(scale)
        make_task = partial(DistillingTask, graph=graph, teacher=taught, share=teacher_share)
    elif unfreeze_at is not None:
        make_task = partial(JointTask, unfreeze_at=unfreeze_at, flow_rate=flow_rate)
    elif discriminator:
        check_arguments("task.discriminator", Adversary, discriminator)
        make_task = partial(AdversarialTask, adversary=Adversary(**discriminator))

    make_scenes = paired_scenes if paired else training_scenes
    scenes, held_out = make_scenes(data, scale, rgb=method.takes_rgb)
    sampler: Sampler = build(
        data["sampler"], scenes=scenes, degrader=degrader, method=method, seed=config["seed"]
    )
    if data["sampler"].get("mirror_time") and sampler.shot_frames > 1:
        log.info("Windows run to and fro; data.sampler.mirror_time=false makes them consecutive.")
    shots = validation_shots(data, held_out, degrader)
    loss, optimizer = build(config["loss"]), optimizer_from(config)
    task = make_task(
        method,
        sampler,
        shots,
        loss,
        optimizer,
        border=border,
        half=half,
        false_edges=false_edges,
        false_detail=false_detail,
        harm=harm,
        parts=parts,
    )
    unseen = unseen_footage(scenes, held_out)
    if unseen and (frames := data["val_whole_frames"]) != 0:
        task.held_out = HeldOut(method, unseen, degrader, frames)
    # A random mixture, which is the default, cannot be how given inputs were made.
    known = not paired or isinstance(degrader, Chain)
    return task, blueprint.header(scale, trained_for(config, choices) if known else None)
