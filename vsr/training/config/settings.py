"""A training config as dotted keys, and which of them the user set."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from vsr.catalog.entries import CONF, Entry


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


def sections_built(config: Mapping[str, Any], prefix: str = "") -> dict[str, Entry]:
    """Each section that has a `_target_`, by its dotted key."""
    found: dict[str, Entry] = {}
    for key, value in config.items():
        if isinstance(value, dict):
            found |= {f"{prefix}{key}": value} if "_target_" in value else {}
            found |= sections_built(value, f"{prefix}{key}.")
    return found


def package_in(text: str) -> str | None:
    """Where a config file's `# @package` line puts its settings."""
    match = re.search(r"(?m)^\s*#\s*@package\s+(\S+)", text)
    return match[1] if match else None


def file_settings(path: Path, group: str, *, with_groups: bool = True) -> Entry:
    """What one config file sets itself, by dotted key, and the groups that it chooses."""
    values, defaults, package = _read(path)
    package = {None: group, "_group_": group, "_global_": ""}.get(package, package or "")
    settings = flattened(values, f"{package}." if package else "")
    for each in defaults if with_groups else ():
        if isinstance(each, dict):
            settings |= {k.partition("/")[2]: v for k, v in each.items() if "override /" in k}
    return settings


def chosen_files(folders: Sequence[Path], group: str, choice: Any) -> Iterator[Path]:
    """The files that were chosen in `group`, each before the files that it builds on."""
    for name in choice if isinstance(choice, list) else [choice] if choice else []:
        within = name[1:] if name.startswith("/") else f"{group}/{name}"
        paths = (folder.resolve() / f"{within.removesuffix('.yaml')}.yaml" for folder in folders)
        if path := next(filter(Path.is_file, paths), None):
            yield path
            bases = [each for each in reversed(_read(path)[1]) if isinstance(each, str)]
            yield from chosen_files(folders, group, bases)


def _read(path: Path) -> tuple[Entry, list[Any], str | None]:
    text = path.read_text("utf-8-sig")
    values = yaml.safe_load(text) or {}
    return values, values.pop("defaults", None) or [], package_in(text)


def stated_keys(
    overrides: Iterable[str], choices: Mapping[str, Any], config_folders: Sequence[Path]
) -> set[str]:
    """The keys and groups that the command line sets, and those in the user's own files."""
    keys = set(map(key_of, overrides))
    for group, choice in choices.items():
        for file in chosen_files(config_folders, group, choice):
            if not file.is_relative_to(CONF):
                keys.update(file_settings(file, group))
    return keys
