"""One training run, from a composed config to a weight file."""

import logging
import subprocess
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from vsr.catalog.entries import CONF, Entry, build
from vsr.errors import SettingError
from vsr.methods import Fittable
from vsr.training.budget import Budget
from vsr.training.builders.trainer import make_trainer
from vsr.training.checkpoints import checkpoint_to_resume, load_weights
from vsr.training.config.ranges import check_ranges
from vsr.training.config.resuming import PATH_KEYS, as_begun, write_config
from vsr.training.config.settings import flattened
from vsr.training.config.starting import shaped_as_init_weights, with_flow_as_built
from vsr.training.processes import StopOnSigterm, is_leader
from vsr.training.run import ProgressLines, RunSummary, checkpoint_saver, fit, trainer_in
from vsr.weights import RUN_WEIGHTS, save_weights

__all__ = ["PATH_KEYS", "train"]

log = logging.getLogger(__name__)


def train(
    config: Entry,
    choices: Mapping[str, Any],
    folder: Path,
    *,
    stated: Collection[str] | None = None,
    config_folders: Sequence[Path] = (CONF,),
) -> Path:
    """Train in `folder`, or resume the run that is there, and return the weight file's path.

    Args:
        config: `conf/train.yaml`, composed, or the `config.yaml` of a run.
        choices: The file that was chosen in each config group.
        stated: The dotted keys and the groups that the user set; by default every key. The other
            settings give way to those of the run that is resumed, or of `init_weights`.
        config_folders: Where the chosen files are.
    """
    config, choices, checkpoint = _settled(config, choices, folder, stated, config_folders)
    budget = Budget(minutes=config["minutes"], steps=config["steps"], **config["schedule"])

    # The model and its data, from the builder that conf/task names.
    torch.manual_seed(config["seed"])
    start = config | {"init_weights": None} if checkpoint else config
    task, header = build(config["task"], config=start, choices=choices)
    task.header = replace(header, recipe={"choices": choices})
    data = task.datamodule
    if checkpoint:  # settings that do not fit it must not be saved as the run's
        load_weights(task, checkpoint)

    if config.get("callbacks") and isinstance(task.model, Fittable):
        raise SettingError(f"{header.method} is fitted without steps, so it takes no callbacks")
    saver = checkpoint_saver(folder, config["checkpoint_minutes"])
    callbacks = [budget, ProgressLines(budget), StopOnSigterm(), saver]
    trainer = trainer_in(folder, partial(make_trainer, config, folder), callbacks)

    if is_leader():
        write_config(folder, config, choices)
    log.info("The run is in %s. To resume it, repeat the command with run=%s", folder, folder)

    summary = fit(trainer, task, data, budget, checkpoint)

    path = folder / RUN_WEIGHTS
    if summary.leader:
        header = replace(header, recipe=_recipe(config, choices, summary))
        save_weights(path, task.model.state_dict(), header, half=config["half_weights"])
        log.info("Wrote %s. Use it with --weights.", path)
    return path


def _settled(
    config: Entry,
    choices: Mapping[str, Any],
    folder: Path,
    stated: Collection[str] | None,
    config_folders: Sequence[Path],
) -> tuple[Entry, Entry, Path | None]:
    """The settings and the choices that the run really has, and the checkpoint to go on from."""
    typed = stated or ()
    config = dict(config)
    repeated = config.pop("choices", None)
    if repeated:
        choices = {"flow": None, "degradation": None, **repeated}
    if repeated or stated is None:
        stated = flattened(config).keys()
    check_ranges(config)
    if checkpoint := checkpoint_to_resume(folder):
        config, choices = as_begun(checkpoint, config, choices, stated)
    else:
        config, choices = shaped_as_init_weights(config, choices, stated, config_folders)
        config = with_flow_as_built(config, choices, stated, typed)
    groups = {group: name for group, name in choices.items() if not group.startswith("hydra/")}
    return config, groups, checkpoint


def _recipe(config: Entry, choices: Mapping[str, Any], summary: RunSummary) -> Entry:
    return {
        "experiment": choices.get("experiment"),
        "config": _without_folders(config),
        "steps": summary.steps,
        "minutes": round(summary.minutes, 1),
        "validation": summary.scores,
        "commit": _commit(),
    }


def _without_folders(config: Mapping[str, Any], prefix: str = "") -> Entry:
    """Weight files get shared, so their recipes keep only the last two parts of each path."""
    result = dict(config)
    for key, value in config.items():
        if isinstance(value, dict):
            result[key] = _without_folders(value, f"{prefix}{key}.")
        elif f"{prefix}{key}" in PATH_KEYS and value is not None:
            paths = value if isinstance(value, list) else [value]
            result[key] = ", ".join(Path(*Path(str(path)).parts[-2:]).as_posix() for path in paths)
    return result


def _commit() -> str | None:
    if not (CONF.parent / ".git").exists():
        return None
    command = ["git", "-C", str(CONF), "describe", "--always", "--dirty"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
