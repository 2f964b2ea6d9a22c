"""A nested config as dotted keys."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from vsr.catalog.entries import Entry


def flattened(config: Any, prefix: str = "") -> Entry:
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
        parent = result
        for section in sections:
            parent = parent.setdefault(section, {})
        parent[name] = value
    return result


def under(key: str, names: Iterable[str]) -> bool:
    """Whether `key` is one of `names`, or lies in one of those sections."""
    return any(f"{key}.".startswith(f"{name}.") for name in names)


def key_of(override: str) -> str:
    """The key or the group that one of Hydra's overrides sets."""
    return override.partition("=")[0].lstrip("+~")
