"""How the online methods' defaults follow the noise and the blur."""

import math

from vsr.checks import number, whole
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
