"""The builders for `conf/task/chroma.yaml` and `conf/task/sharpener.yaml`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from vsr.api.builders.tasks import optimizer_from, start_from
from vsr.api.builders.training_data import VALIDATION_SEED, training_scenes
from vsr.api.config.catalog import Entry, build, defaults_of
from vsr.api.config.sizes import WithinMemory
from vsr.api.load import load
from vsr.data.batches.colour_shots import colour_example
from vsr.data.batches.crops import CropSampler, Example
from vsr.data.batches.restored_shots import restored_example
from vsr.errors import SettingError
from vsr.inference.precision import for_inference
from vsr.inference.streaming import stream
from vsr.methods.finishing import ChromaRestorer, Sharpener
from vsr.training.data import TrainingData
from vsr.training.finishing import FinishingTask
from vsr.training.task import Task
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
    method = for_inference(load("fast", scale=2, weights=after), torch.device("cpu"))

    def restore(frames: Tensor, quantisers: Sequence[float]) -> Tensor:
        return torch.stack(list(stream(method, frames, overlap=False, quantisers=quantisers)))

    make = partial(
        restored_example, degrader=build(config["degradation"], scale=2), restore=restore
    )
    return _task("sharpener", Sharpener, network, make, config, half=half)


def _task(
    name: str,
    network: Callable[..., nn.Module],
    settings: Mapping[str, int],
    make: Callable[..., Example],
    config: Entry,
    *,
    half: bool,
) -> tuple[Task, WeightsHeader]:
    scale, data, sampling = config["scale"], config["data"], config["data"]["sampler"]
    _refuse_sequence_settings(name, sampling)
    with WithinMemory(name, settings):
        stage = network(**settings)
    start_from(stage, config["init_weights"], name, scale)
    scenes, held_out = training_scenes(data, scale)
    held_out.colour = scenes.colour
    shot = {"frames": sampling["shot_frames"], "side": max(sampling["shot_side"], sampling["crop"])}
    sampler = CropSampler(
        lambda rng: make(scenes=scenes, rng=rng, **shot),
        seed=config["seed"],
        **{key: sampling[key] for key in ("batch_size", "frames", "crop", "pool_size", "reuse")},
    )
    shot_for_validation = {"frames": data["val_frames"], "side": data["val_side"]}
    validation = [
        make(
            scenes=held_out,
            rng=np.random.default_rng([VALIDATION_SEED, number]),
            **shot_for_validation,
        )
        for number in range(data["val_shots"])
    ]
    batches = TrainingData(sampler, validation, workers=sampling["workers"])
    loss, optimizer = build(config["loss"]), optimizer_from(config)
    task = FinishingTask(stage, batches, loss, optimizer, frames=sampler.frames, half=half)
    return task, WeightsHeader(method=name, scale=scale, settings=dict(settings))


def _refuse_sequence_settings(name: str, sampling: Entry) -> None:
    """These stages have no state, and learn on single crops."""
    defaults = defaults_of(sampling)
    for key in ("carry", "long_sequence_every", "picture_every"):
        if sampling.get(key) != defaults.get(key):
            raise SettingError(f"the {name} stage does not use data.sampler.{key}; leave it out")
    if sampling["crop"] is None:
        raise SettingError(f"the {name} stage learns on crops, so data.sampler.crop cannot be null")
