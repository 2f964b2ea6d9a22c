"""Gives a new run's method the shape of the weights that it starts from."""

import logging
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from vsr.api.builders.settings import group_file_settings, with_values
from vsr.api.config.blueprint import Blueprint
from vsr.api.config.catalog import CONF, Entry, settings_of, with_settings
from vsr.api.config.choice import check_scale, weights_file
from vsr.api.config.shipped import choose_shipped
from vsr.weights import read_header

log = logging.getLogger(__name__)


def init_file(weights: Any, method: str, scale: int) -> Path:
    """The file that one item of `init_weights` stands for."""
    return weights_file(str(weights)) or choose_shipped(method, scale, name=str(weights))[0].path


def shaped_as_init_weights(
    config: Entry, choices: Mapping[str, Any], stated: Collection[str]
) -> Entry:
    """`config` with the method's settings from `init_weights`, except those that are `stated`."""
    current = settings_of(config["method"])
    changes = {
        key: value
        for key, value in _saved_settings(config, choices).items()
        if current.get(key, value) != value and f"method.{key}" not in stated
    }
    config = config | {"method": with_settings(config["method"], changes, "init_weights")}
    if changes:
        log.info("As in init_weights: %s", " ".join(f"method.{k}={v}" for k, v in changes.items()))
    # A recipe's loss for the cell that restores does not apply to the other cell.
    other_cell = config["method"].get("restores") is False
    if other_cell and config["task"].get("false_edges") and "task.false_edges" not in stated:
        return with_values(config, {"task.false_edges": 0.0})
    return config


def _saved_settings(config: Entry, choices: Mapping[str, Any]) -> Entry:
    """Those of the last file that is for this method."""
    weights, method = config["init_weights"], choices["method"]
    if weights is None or _is_variant(choices.get("experiment"), method):
        return {}
    check_scale(scale := config["scale"])
    for each in reversed(weights if isinstance(weights, list) else [weights]):
        if (header := read_header(init_file(each, method, scale))).method == method:
            return Blueprint(method, config["method"]).settings_in(header)
    return {}


def _is_variant(experiment: str | None, method: str) -> bool:
    """An experiment such as `ablation/no_distances` exists to differ from its starting point."""
    own = group_file_settings(CONF, "experiment", experiment)
    return experiment != method and any(key.startswith("method.") for key in own)
