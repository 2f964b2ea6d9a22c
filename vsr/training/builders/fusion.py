"""The builder for `conf/task/fusion.yaml`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from vsr.catalog.degradations import make_degrader
from vsr.catalog.enlarger import clip_enlarger
from vsr.catalog.entries import Entry, build
from vsr.data.fusion.sampling import FusionSampler
from vsr.errors import SettingError
from vsr.methods.fusion import Lfbf
from vsr.training.builders.footage import VALIDATION_SEED, training_scenes
from vsr.training.builders.model import (
    blueprint_from,
    load_init_weights,
    optimizer_from,
)
from vsr.training.data import TrainingData
from vsr.training.task import Task
from vsr.training.tasks.fusion import FusionTask
from vsr.weights import WeightsHeader


def fusion(
    *,
    config: Entry,
    choices: Mapping[str, Any],
    degradations: Sequence[str],
    qp: Sequence[int],
    start_from: str,
    batch_size: int,
    side: int,
    pool_size: int,
    reuse: float,
    half: bool,
) -> tuple[Task, WeightsHeader]:
    """Train an unrolled solver on really encoded copies."""
    scale = config["scale"]
    blueprint = blueprint_from(config, choices)
    method = blueprint.build(scale)
    if not isinstance(method, Lfbf) or not blueprint.trained:
        raise SettingError(f"task=fusion trains an unrolled fusion solver, not {blueprint.name}")
    load_init_weights(method, config, blueprint.name)

    data = config["data"]
    scenes, held_out = training_scenes(data, scale)
    sampler = partial(
        FusionSampler,
        degradations=[make_degrader(name, scale).operator for name in degradations],
        enlarge=clip_enlarger(start_from),
        qp=qp,
        batch_size=batch_size,
        side=side,
        reuse=reuse,
    )
    validator = sampler(held_out, seed=VALIDATION_SEED, pool_size=2 * data["val_shots"] or 1)
    validation = map(validator.sample, range(data["val_shots"]))
    batches = TrainingData(sampler(scenes, seed=config["seed"], pool_size=pool_size), validation)
    task = FusionTask(method, batches, build(config["loss"]), optimizer_from(config), half=half)
    return task, blueprint.header(scale, "mixed")
