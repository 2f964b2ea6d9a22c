"""The builders of the finishing stages, for `conf/task`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from vsr.catalog.entries import Entry, build
from vsr.catalog.loading import resolve
from vsr.catalog.sizes import WithinMemory
from vsr.catalog.stages import load_stage
from vsr.data.batches.colour_shots import colour_example
from vsr.data.batches.crops import Example
from vsr.data.batches.restored_shots import restored_example
from vsr.data.batches.same_size_shots import same_size_example
from vsr.errors import SettingError
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.methods.finishing import ChromaRestorer, SameSizeStage, Sharpener
from vsr.training.builders.crop_batches import crop_batches
from vsr.training.builders.model import (
    load_init_weights,
    optimizer_from,
)
from vsr.training.config.checks import check_arguments
from vsr.training.distilling import Teacher
from vsr.training.task import Task
from vsr.training.tasks.finishing import FinishingTask
from vsr.weights import WeightsHeader


def chroma(
    *, config: Entry, choices: Mapping[str, Any], half: bool, network: Mapping[str, int]
) -> tuple[Task, WeightsHeader]:
    """Train the chroma stage. Crops and shots are measured in chroma samples."""
    if config["scale"] != 2 or not config["data"]["scenes"].get("colour"):
        raise SettingError("the chroma stage doubles colour scenes; use experiment=chroma")
    make = partial(colour_example, degrader=build(config["degradation"], scale=1))
    return _task("chroma", ChromaRestorer, network, make, config, half=half)


def sharpener(
    *, config: Entry, choices: Mapping[str, Any], half: bool, after: str, network: Mapping[str, int]
) -> tuple[Task, WeightsHeader]:
    """Train the crisp look on the results of `fast` with the weights `after`."""
    if config["scale"] != 2:
        raise SettingError("the sharpener is trained at scale=2, and then serves any scale")
    method = for_inference(resolve("fast", scale=2, weights=after).at_scale(2), torch.device("cpu"))

    def restore(frames: Tensor, quantisers: Sequence[float]) -> Tensor:
        return torch.stack(list(stream(method, frames, overlap=False, quantisers=quantisers)))

    make = partial(
        restored_example, degrader=build(config["degradation"], scale=2), restore=restore
    )
    return _task("sharpener", Sharpener, network, make, config, half=half)


def same_size(
    *,
    config: Entry,
    choices: Mapping[str, Any],
    half: bool,
    after: Sequence[str],
    network: Mapping[str, int],
) -> tuple[Task, WeightsHeader]:
    """Train the stage for `--scale 1` on the results of the methods `after`."""
    if config["scale"] != 2 or not config["data"]["scenes"].get("colour") or not after:
        raise SettingError("this stage follows x2 on colour scenes; use experiment=same_size")
    stage = for_inference(load_stage("chroma", ChromaRestorer), torch.device("cpu"))
    methods = [partial(Teacher(resolve(name, scale=2).method).enlarged, stage) for name in after]
    degrader = build(config["degradation"], scale=1)
    make = partial(same_size_example, degrader=degrader, methods=methods)
    return _task("same_size", SameSizeStage, network, make, config, half=half)


def _task(
    name: str,
    network: Callable[..., nn.Module],
    settings: Mapping[str, int],
    make: Callable[..., Example],
    config: Entry,
    *,
    half: bool,
) -> tuple[Task, WeightsHeader]:
    scale, frames = config["scale"], config["data"]["sampler"]["frames"]
    check_arguments("task.network", network, settings)
    with WithinMemory(name, settings):
        stage = network(**settings)
    load_init_weights(stage, config, name)
    batches, loss = crop_batches(name, make, config), build(config["loss"])
    task = FinishingTask(stage, batches, loss, optimizer_from(config), frames=frames, half=half)
    return task, WeightsHeader(method=name, scale=scale, settings=dict(settings))
