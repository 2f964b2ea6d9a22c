"""Gives a new run's model the shape and the flow of the weights that it starts from."""

import logging
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from vsr.catalog.blueprint import Blueprint
from vsr.catalog.choice import weights_file
from vsr.catalog.entries import CONF, Entry, names, read_entry, with_settings
from vsr.catalog.flows import flow_settings
from vsr.catalog.foreign import header_of
from vsr.catalog.shipped import choose_shipped
from vsr.errors import SettingError
from vsr.training.config.keys import flattened, with_values
from vsr.training.config.sources import ConfigFile
from vsr.weights import WeightsHeader

_FLOW_CHOICE = {"flow", "method.flow"}

log = logging.getLogger(__name__)


def init_files(config: Entry, method: str) -> list[tuple[str, Path]]:
    """Each item of `init_weights`, with the file that it stands for."""
    weights, scale = config["init_weights"], config["scale"]
    items = weights if isinstance(weights, list) else [] if weights is None else [weights]
    return [
        (item, weights_file(item) or choose_shipped(method, scale, name=item)[0].path)
        for item in map(str, items)
    ]


def shaped_as_init_weights(
    config: Entry, choices: Mapping[str, Any], stated: Collection[str], files: Sequence[ConfigFile]
) -> tuple[Entry, Mapping[str, Any]]:
    """`config` and `choices` as the last of `init_weights` that is for this model was trained.

    The `stated` settings stay, and so do those that the experiment exists for.
    """
    # A finishing stage has its shape in its task, and is named after it.
    section = "task.network" if "network" in config["task"] else "method"
    model = choices.get(section.partition(".")[0], "")
    found = [(item, file, header_of(file)) for item, file in init_files(config, model)]
    if not (for_model := [each for each in found if each[2].method == model]):
        return config, choices
    item, file, header = for_model[-1]
    kept = _kept_by_experiment(choices["method"], files)
    if _has_other_cell(config["method"], header.settings, kept - set(stated)):
        # Little of the other cell would fit the experiment's shape, so the weights keep theirs.
        kept = {key for key in kept if not key.startswith("method.")}
    kept |= set(stated)

    if section == "method":
        saved = Blueprint(model, config["method"]).settings_in(header)
        # The config.yaml of an older run lacks the newer settings, and is repeated without them.
        saved = {key: value for key, value in saved.items() if key in config["method"]}
        with_settings(config["method"], saved, "init_weights")  # refuses a value of another kind
    else:
        saved = header.settings
    values = {f"{section}.{key}": value for key, value in saved.items()}
    if weights_file(item):  # a shipped name stands for every scale
        values["scale"] = header.scale
    now = flattened(config)
    values = {k: v for k, v in values.items() if now.get(k, v) != v and k not in kept}
    config, shown = with_values(config, values), dict(values)

    if header.flow and "flow" in config["method"]:
        name, entry = _flow_in(config, choices)
        if name == header.flow or not kept & _FLOW_CHOICE:
            if header.flow not in (name, *names("flow")):
                raise SettingError(
                    f"{file}: made with the flow {header.flow!r}; add flow={header.flow} with its "
                    "--config-dir, or choose another flow="
                )
            entry = entry if name == header.flow else read_entry("flow", header.flow)
            flow = _flow_as_saved(entry, header, file, kept)
            if (header.flow, flow) != _flow_in(config, choices):
                config, choices = config | {"flow": flow}, {**choices, "flow": header.flow}
                shown["flow"] = header.flow
    if shown:
        log.info("As in init_weights: %s", " ".join(f"{k}={v}" for k, v in shown.items()))

    # An experiment's loss for the cell that restores does not apply to the other cell.
    other_cell = config["method"].get("restores") is False
    if other_cell and config["task"].get("false_edges") and "task.false_edges" not in stated:
        config = with_values(config, {"task.false_edges": 0.0})
    return config, choices


def _has_other_cell(entry: Entry, saved: Mapping[str, Any], of_experiment: Collection[str]) -> bool:
    """Whether the `saved` settings are for another recurrent cell than the experiment chooses."""
    chosen = (key for key in ("restores", "yuv") if f"method.{key}" in of_experiment)
    return "method.restores" in of_experiment and any(
        entry[key] != bool(saved.get(key)) for key in chosen
    )


def with_flow_as_built(
    config: Entry, choices: Mapping[str, Any], stated: Collection[str], typed: Collection[str]
) -> Entry:
    """`config` with the shape that its flow network's weights bring, so that the record is true.

    Another shape is refused if it was `typed` now, but not if an older run only recorded it.
    """
    if "weights" not in (entry := config.get("flow") or {}):
        return config
    name, built = choices["flow"], flow_settings(choices["flow"], entry)
    if entry["weights"] is None and "flow.weights" not in stated and entry | built != entry:
        if str(choices.get("experiment")).startswith("paper/"):
            raise SettingError(
                f"{choices['experiment']} needs the full-size {name} as flow.weights=FILE; "
                "flow.weights=null takes the shipped narrow one"
            )
        log.info("No flow.weights were given, so %s is the shipped narrow one.", name)
    for key, value in built.items():
        if f"flow.{key}" in typed and value != entry[key]:
            raise SettingError(
                f"the flow's weights have flow.{key}={value}, not {entry[key]}; "
                "leave it out, or give other flow.weights"
            )
    return config | {"flow": entry | built}


def _kept_by_experiment(method: str, files: Sequence[ConfigFile]) -> set[str]:
    """The scale and the flow, if the experiment sets them, and the other keys in its own file.

    `ablation/no_distances` exists to differ from its starting point in that one key. The shape
    that an experiment builds on, or that the one named after the method has, is only a default.
    """
    ours = [file for file in files if file.shipped and file.group == "experiment"]
    kept = {key for file in ours for key in file.keys & {"scale", *_FLOW_CHOICE}}
    plain = CONF / "experiment" / f"{method}.yaml"
    return kept | ours[-1].keys if ours and ours[-1].path != plain else kept


def _flow_in(config: Entry, choices: Mapping[str, Any]) -> tuple[str | None, Entry]:
    if config.get("flow"):
        return choices["flow"], config["flow"]
    blueprint = Blueprint.of(choices["method"], config["method"])
    return blueprint.entry["flow"], blueprint.flow or {}


def _flow_as_saved(entry: Entry, header: WeightsHeader, file: Path, kept: Collection[str]) -> Entry:
    values = dict(header.flow_settings)
    if "weights" in entry:
        if "flow.weights" in kept:  # another network, which has its own shape
            return entry
        values["weights"] = str(file)
    values = {key: value for key, value in values.items() if f"flow.{key}" not in kept}
    return with_settings(entry, values, "init_weights' flow")
