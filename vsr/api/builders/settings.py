"""A training config as dotted keys, and which of them the user set."""

from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from vsr.api.config.catalog import CONF, Entry
from vsr.errors import SettingError

# The YAML files keep each old key, with the new one's value as its default.
_NEW_NAMES = {
    "data.sampler.bank": "data.sampler.pool_size",
    "data.sampler.endurance": "data.sampler.long_sequence_every",
    "task.bank": "task.pool_size",
}


def flattened(config: Mapping[str, Any], prefix: str = "") -> Entry:
    """Every value in `config` by its dotted key."""
    flat: Entry = {}
    for key, value in config.items():
        nested = isinstance(value, dict)
        flat |= flattened(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def with_values(config: Entry, values: Mapping[str, Any]) -> Entry:
    """A copy of `config` with these dotted keys set."""
    result = deepcopy(config)
    for key, value in values.items():
        *sections, name = key.split(".")
        reduce(lambda parent, section: parent.setdefault(section, {}), sections, result)[name] = (
            value
        )
    return result


def under(key: str, names: Iterable[str]) -> bool:
    """Whether `key` is one of `names`, or lies in one of those sections."""
    return any(f"{key}.".startswith(f"{name}.") for name in names)


def key_of(override: str) -> str:
    """The key or the group that one of Hydra's overrides sets."""
    return override.partition("=")[0].lstrip("+~")


def group_file_settings(folder: Path, group: str, name: str | None) -> Entry:
    """What one file of a config group sets itself, by dotted key. Empty if it is not there."""
    if not (path := folder / group / f"{name}.yaml").is_file():
        return {}
    text = path.read_text("utf-8")
    values = {k: v for k, v in (yaml.safe_load(text) or {}).items() if k != "defaults"}
    return flattened(values, "" if "@package _global_" in text else f"{group}.")


def stated_keys(
    overrides: Iterable[str], choices: Mapping[str, Any], config_folders: Iterable[Path]
) -> set[str]:
    """The keys and groups that the command line sets, and the keys in the user's own files."""
    keys = set(map(key_of, overrides))
    for folder in config_folders:
        for group, name in choices.items():
            if folder.resolve() != CONF:
                keys.update(group_file_settings(folder, group, name))
    return keys


def with_both_names(config: Entry, stated: Collection[str] = ()) -> Entry:
    """`config` with one value under the old and the new name of each renamed setting."""
    flat, values = flattened(config), {}
    for old, new in _NEW_NAMES.items():
        if old in flat:
            if new in stated and old in stated and flat[new] != flat[old]:
                raise SettingError(f"{old} is the old name of {new}; set only one of them")
            values[old] = values[new] = flat[new if new in stated else old]
    return with_values(config, values)
