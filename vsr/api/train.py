"""One training run, from a composed config to a weight file."""

import logging
import subprocess
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch
import yaml

from vsr.api.config.catalog import CONF, Entry, build
from vsr.errors import SettingError
from vsr.files import write_whole
from vsr.training.budget import Budget
from vsr.training.processes import is_leader
from vsr.training.run import run_task
from vsr.weights import RUN_CHECKPOINT, RUN_WEIGHTS, save_weights

#: Config keys whose values are paths.
PATH_KEYS = ("run", "init_weights", "flow.weights", "data.root", "data.val_root", "data.more_root")
# A run may go on for longer, on other hardware, or with its footage mounted elsewhere.
_FREE_ON_RESUME = (
    *PATH_KEYS,
    "minutes",
    "steps",
    "trainer",
    "checkpoint_minutes",
    "data.sampler.workers",
)

log = logging.getLogger(__name__)


def train(config: Entry, choices: Mapping[str, Any], folder: Path) -> Path:
    """Train in `folder`, or resume the run that is there, and return the weight file's path."""
    budget = Budget(minutes=config["minutes"], steps=config["steps"], **config["schedule"])
    if resuming := (folder / RUN_CHECKPOINT).exists():
        _check_same_run(config, folder)
    torch.manual_seed(config["seed"])
    start = config | {"init_weights": None} if resuming else config
    task, header = build(config["task"], config=start, choices=choices)
    task.header = header

    if is_leader():
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(folder / "config.yaml", yaml.safe_dump(config, sort_keys=False))
    log.info("The run is in %s. To resume it, repeat the command with run=%s", folder, folder)
    make_trainer = partial(build, config["trainer"])
    outcome = run_task(
        task, folder, budget, make_trainer, checkpoint_minutes=config["checkpoint_minutes"]
    )

    path = folder / RUN_WEIGHTS
    if outcome.leader:
        recipe = {
            "experiment": choices.get("experiment"),
            "config": _without_folders(config),
            "steps": outcome.steps,
            "minutes": round(outcome.minutes, 1),
            "validation": outcome.scores,
            "commit": _commit(),
        }
        tensors = task.model.state_dict()
        save_weights(path, tensors, replace(header, recipe=recipe), half=config["half_weights"])
        log.info("Wrote %s. Use it with --weights.", path)
    return path


def _flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _check_same_run(config: Entry, folder: Path) -> None:
    if not (path := folder / "config.yaml").exists():
        return
    now = dict(_flattened(config))
    for key, before in _flattened(yaml.safe_load(path.read_text("utf-8"))):
        free = any(f"{key}.".startswith(f"{name}.") for name in _FREE_ON_RESUME)
        if not free and ".about." not in key and now.get(key, before) != before:
            raise SettingError(
                f"{folder}: holds a run with {key}={before}, not {now[key]}; "
                "repeat its command to resume it, or choose another run="
            )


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
