"""Refuses the settings of a training config that nothing would read."""

import inspect
import re
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

from vsr.catalog.entries import CONF, Entry, target_of
from vsr.errors import SettingError, unknown_name
from vsr.training.config.resuming import BUILT_SECTIONS
from vsr.training.config.settings import (
    chosen_files,
    file_settings,
    flattened,
    sections_built,
    under,
)

# Constructors take these, but are given the run's.
_PASSED_IN = {"method.scale": "scale", "degradation.scale": "scale", "data.sampler.seed": "seed"}
_OPTIONAL = ("callbacks", "logger", "flow")


def checked(config: Entry, choices: Mapping[str, Any], stated: Collection[str], text: str) -> Entry:
    """`config` without the keys that are only there for the interpolations in `text`.

    A key is known if a file in `conf/` has it, or if its section's `_target_` takes it.
    """
    referred = set(re.findall(r"\$\{(\w+)", text))
    ours = {key.partition(".")[0] for key in _keys_in_conf()}
    flat = flattened(config)
    for name in _sections_in_conf() & flat.keys() - _keys_in_conf():
        if flat[name] is not None or not under(name, _OPTIONAL):
            raise SettingError(f"{name} holds other settings, so it cannot be {flat[name]!r}")
    if absent := sorted(set(BUILT_SECTIONS) - sections_built(config).keys()):
        raise SettingError(f"a run needs {absent[0]}; leave it in")
    own_task = not config["task"]["_target_"].startswith("vsr.")  # its builder may read any key
    if not own_task:
        config = {k: v for k, v in config.items() if k in ours or k not in referred}
    flat, built = flattened(config), sections_built(config)
    for key, value in flat.items():
        if key.startswith("experiment."):
            raise SettingError(
                f"the experiment {choices.get('experiment')} must begin with: # @package _global_"
            )
        if key in _PASSED_IN and value != config[_PASSED_IN[key]]:
            raise SettingError(f"{key} is the run's; set {_PASSED_IN[key]}= instead")
        if key in _keys_in_conf() or key in _PASSED_IN or key.startswith("choices."):
            continue
        section = max((each for each in built if under(key, [each])), key=len, default=None)
        if section is not None:
            _check_argument(key, section, built[section])
        elif not own_task and not (value is None and under(key, _OPTIONAL)):
            parent = key.rpartition(".")[0]
            raise _unknown(key, {each for each in flat if each.startswith(parent)} - {key})
    _check_kinds(flat, choices)
    _check_used(config, choices, stated)
    return config


@cache
def _keys_in_conf() -> frozenset[str]:
    files = [CONF / "train.yaml", *CONF.glob("*/**/*.yaml")]
    groups = ((file, file.relative_to(CONF).parts[0]) for file in files)
    return frozenset(
        key
        for file, group in groups
        if group != "paper"  # those are for `vsr evaluate`
        for key in file_settings(file, group if file.parent != CONF else "", with_groups=False)
    )


def _sections_in_conf() -> set[str]:
    return {key.rpartition(".")[0] for key in _keys_in_conf()}


def _check_argument(key: str, section: str, entry: Entry) -> None:
    name, _, inner = key.removeprefix(f"{section}.").partition(".")
    if name in ("_target_", "about"):
        return
    parameters = inspect.signature(target_of(entry)).parameters
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    # The averaging callbacks hand the rest to torch, which refuses it only when training starts.
    if name not in parameters and (not takes_any or entry["_target_"].endswith("WeightAveraging")):
        raise _unknown(key, [f"{section}.{each}" for each in parameters])
    spelt_out = [each for each in _keys_in_conf() if each.startswith(f"{section}.{name}.")]
    if inner and spelt_out and entry["_target_"].startswith("vsr."):
        raise _unknown(key, spelt_out)


def _unknown(key: str, known: Collection[str]) -> SettingError:
    error = unknown_name("setting", key, known)
    if "did you mean" in str(error):
        return error
    return SettingError(f"unknown setting {key!r}; --cfg job lists the settings")


def _check_kinds(flat: Entry, choices: Mapping[str, Any]) -> None:
    """Hydra reads `no` as text, which Python would take for true."""
    usual = file_settings(CONF / "train.yaml", "")
    for group in choices.keys() - {"trainer", "experiment"}:  # Lightning takes several kinds
        for file in chosen_files([CONF], group, choices[group]):
            usual |= file_settings(file, group)
    for key in sorted(flat.keys() & usual.keys() - {"scale"}):
        value = flat[key]
        if isinstance(usual[key], bool):
            if value not in (True, False):
                raise SettingError(f"{key} must be true or false, got {value!r}")
        elif isinstance(usual[key], int | float) and isinstance(value, str | list | bool):
            raise SettingError(f"{key} must be a number, got {value!r}")


def _check_used(config: Entry, choices: Mapping[str, Any], stated: Collection[str]) -> None:
    """Known settings that this task or this method has no use for."""
    for key in sorted(stated):
        if under(key, config["task"].get("about", {}).get("ignores", ())):
            raise SettingError(f"task={choices.get('task')} does not use {key}; leave it out")
        if under(key, ["data.scenes"]) and config["data"].get("input_root"):
            raise SettingError(f"pairs are used as they are, without {key}; leave it out")
    if not (flow := config.get("flow")):
        return
    if "_target_" not in flow:
        raise SettingError(f"flow.{min(flow)} needs its estimator; choose that with flow=NAME")
    if "flow" in stated and "flow" not in config["method"]:
        raise SettingError(f"{choices['method']} uses no flow; leave flow= out")
    if "method.flow" in stated and config["method"].get("flow") != choices["flow"]:
        raise SettingError(f"flow={choices['flow']} replaces method.flow; choose with flow=NAME")
