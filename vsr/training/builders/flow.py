"""The builder for `conf/task/flow.yaml`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from vsr.catalog.entries import Entry, build
from vsr.catalog.flows import build_flow, flow_settings
from vsr.data.batches.motion import MotionSampler
from vsr.errors import SettingError
from vsr.flow import FlowNet2SD
from vsr.training.builders.footage import VALIDATION_SEED, training_scenes
from vsr.training.builders.model import (
    optimizer_from,
)
from vsr.training.data import TrainingData
from vsr.training.task import Task
from vsr.training.tasks.flow import FlowTask
from vsr.weights import WeightsHeader


def flow(
    *, config: Entry, choices: Mapping[str, Any], speed: float, enlarged_share: float, half: bool
) -> tuple[Task, WeightsHeader]:
    """Train the `flow` group's estimator. Frames are `scale` times `data.sampler.crop` square."""
    scale = config["scale"]
    name, entry, data = choices["flow"], config.get("flow"), config["data"]
    if not entry or not isinstance(estimator := build_flow(name, entry), FlowNet2SD):
        raise SettingError("task=flow trains flow=flownet2_sd; use experiment=flownet2_sd")
    if config["init_weights"] is not None:
        raise SettingError("a flow network starts from flow.weights=FILE, not from init_weights")
    side = scale * (data["sampler"]["crop"] or 0)
    if side <= 0 or side % 64:
        raise SettingError(f"scale times data.sampler.crop must be a multiple of 64, got {side}")

    scenes, held_out = training_scenes(data, scale)
    make_sampler = partial(
        MotionSampler,
        degrader=build(config["degradation"], scale=scale),
        side=side,
        speed=speed,
        enlarged_share=enlarged_share,
        **{key: data["sampler"][key] for key in ("batch_size", "pool_size", "reuse")},
    )
    held_out_pairs = make_sampler(scenes=held_out, seed=VALIDATION_SEED)
    validation = map(held_out_pairs.sample, range(data["val_shots"]))
    sampler = make_sampler(scenes=scenes, seed=config["seed"])
    batches = TrainingData(sampler, validation, workers=data["sampler"]["workers"])
    task = FlowTask(estimator, optimizer_from(config), batches, half=half)
    return task, WeightsHeader(method=name, scale=1, settings=flow_settings(name, entry))
