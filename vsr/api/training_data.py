"""From the `data` config to checked footage, a sampler and validation shots."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from vsr.api.catalog import Entry, build
from vsr.data.footage import Footage, survey
from vsr.data.scenes import Scenes
from vsr.data.shots import Shot
from vsr.data.stages import Degrader
from vsr.errors import InputError

_VALIDATION_SEED = 7  # fixed, so that runs with different seeds are scored on the same shots
_HELD_OUT_SHARE = 10  # one in this many
_LEAST_TO_HOLD_OUT = 5

log = logging.getLogger(__name__)


def checked_footage(roots: Any, least_side: int) -> list[Footage]:
    """The usable footage under one path or a list of them. Each unusable file is named."""
    if roots is None:
        return []
    paths = [
        Path(str(root)).expanduser() for root in (roots if isinstance(roots, list) else [roots])
    ]
    found = survey(paths, least_side=least_side)
    for problem in found.problems:
        log.warning("skipped %s", problem)
    if not found.footage:
        where = ", ".join(map(str, paths))
        raise InputError(f"{where}: no usable videos, frame folders or photographs")
    return found.footage


def training_scenes(data: Entry, scale: int) -> tuple[Scenes, Scenes]:
    """The scenes to train on, and those to validate on."""
    least_side = (data["sampler"]["crop"] or 16) * scale
    training = checked_footage(data["root"], least_side)
    validation = checked_footage(data["val_root"], least_side)
    if not validation and len(training) >= _LEAST_TO_HOLD_OUT:
        validation = training[_LEAST_TO_HOLD_OUT // 3 :: _HELD_OUT_SHARE][: data["val_shots"]]
        training = [each for each in training if each not in validation]
    elif training and not validation:
        log.warning("too little footage to hold any out, so validation uses the training footage")
    scenes: Scenes = build(data["scenes"], footage=training)
    if training:
        log.info("Training on %d clips and %d photographs.", len(scenes.clips), len(scenes.photos))
    else:
        log.info("No data.root was given, so training is on procedural scenes.")
    return scenes, Scenes(validation or training, clip_share=0.8, procedural_share=0)


def validation_shots(data: Entry, scenes: Scenes, degrader: Degrader) -> list[Shot]:
    """The same shots in every run on the same footage."""
    scale, shots = degrader.operator.scale, []
    for number in range(data["val_shots"]):
        rng = np.random.default_rng([_VALIDATION_SEED, number])
        truth = scenes.draw(
            rng, frames=data["val_frames"], side=data["val_side"] * scale, scale=scale
        )
        shots.append(Shot(truth, degrader, rng))
    return shots
