"""Checks on the online methods' settings, and how their defaults follow the noise."""

import math

from vsr.errors import SettingError
from vsr.ops.degradation import Degradation

_PAPER_VARIANCE = 10 + 1 / 12  # Borsoi's noise, and rounding to 8 bits
_MOST_RADIUS = 16


def relative_noise(noise_std: float, floor: float = 0.2) -> float:
    """The noise variance as a multiple of the paper's.

    `floor`, a variance on the 0..255 scale, is added to both. It stands for errors of the motion
    and of the model, which clean video has too.
    """
    variance = (255 * number("noise_std", noise_std, most=1)) ** 2
    return (variance + floor) / (_PAPER_VARIANCE + floor)


def filter_radius(radius: int | None, degradation: Degradation) -> int:
    """`radius` once it is known to be in range. By default it grows with the blur's width."""
    if radius is None:
        return min(3 + math.ceil(degradation.kernel.radius / degradation.scale), _MOST_RADIUS)
    return whole("radius", radius, most=_MOST_RADIUS)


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
        raise SettingError(f"{name} must be a number from {least:g} to {most:g}, got {value!r}")
    return float(value)


def positive(name: str, value: float | None, default: float | None = None) -> float:
    """`number`, for a weight that is divided by."""
    return number(name, value, default, least=1e-6)


def whole(name: str, value: int, *, most: float = math.inf) -> int:
    """`value` once it is known to be a whole number from 1 to `most`."""
    if isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= most:
        limit = "up" if most == math.inf else f"to {most}"
        raise SettingError(f"{name} must be a whole number from 1 {limit}, got {value!r}")
    return value
