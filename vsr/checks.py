"""Range checks on settings. Each returns the value, or raises an error that names the setting."""

import math
from collections.abc import Mapping

from vsr.errors import SettingError

_LARGEST = 10**15  # the libraries below count and index in 64 bits


def whole(name: str, value: int, *, least: int = 1, most: float = math.inf) -> int:
    """`value` once it is known to be a whole number in range."""
    if most == math.inf:
        refuse_huge({name: value})
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise SettingError(f"{name} must be a whole number {_span(least, most)}, got {value!r}")
    return value


def refuse_huge(settings: Mapping[str, object]) -> None:
    """For whole numbers that have no upper bound of their own."""
    for name, value in settings.items():
        if isinstance(value, int) and value > _LARGEST:
            raise SettingError(f"{name} is too large: {value}")


def number(
    name: str,
    value: float | None,
    default: float | None = None,
    *,
    least: float = 0.0,
    most: float = 1e4,
) -> float:
    """`value` once it is known to be in range, or `default` in the place of None."""
    if value is None and default is not None:
        return default
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise SettingError(f"{name} must be a number {_span(least, most)}, got {value!r}")
    return float(value)


def positive(name: str, value: float | None, default: float | None = None) -> float:
    """`number`, for a weight that is divided by."""
    return number(name, value, default, least=1e-6)


def all_whole(least: int, **settings: int) -> None:
    """`whole` for several settings."""
    for name, value in settings.items():
        whole(name, value, least=least)


def _span(least: float, most: float) -> str:
    return f"from {least:g} " + ("up" if most == math.inf else f"to {most:g}")


def flag(name: str, value: object) -> bool:
    """`value`, if it is true or false."""
    if not isinstance(value, bool):
        raise SettingError(f"{name} must be true or false, got {value!r}")
    return value
