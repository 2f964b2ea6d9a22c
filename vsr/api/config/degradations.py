"""Degradations by name, as in `bicubic` or `h264:crf=23,preset=slow`."""

from typing import TYPE_CHECKING

from vsr.api.config.catalog import (
    Entry,
    build,
    parse_settings,
    read_entry,
    settings_of,
    with_settings,
)

if TYPE_CHECKING:
    from vsr.data.stages import Degrader


def degradation_entry(spec: str) -> Entry:
    """The config that `spec` stands for."""
    name, _, rest = spec.partition(":")
    entry = read_entry("degradation", name)
    changes = parse_settings(rest, f"degradation {spec!r}", "h264:crf=23")
    return with_settings(entry, changes, name)


def degradation_spec(name: str, entry: Entry) -> str:
    """The shortest spec for `entry`, so that equal degradations have equal specs."""
    defaults = read_entry("degradation", name)
    changed = {
        key: value for key, value in settings_of(entry).items() if value != defaults.get(key)
    }
    text = ",".join(f"{key}={value}".replace(" ", "") for key, value in sorted(changed.items()))
    return f"{name}:{text}" if text else name


def make_degrader(spec: str, scale: int) -> "Degrader":
    """Build the degradation `spec` at `scale`."""
    degrader: Degrader = build(degradation_entry(spec), scale=scale)
    return degrader
