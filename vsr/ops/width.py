"""The `width` setting of networks whose layers are otherwise as published."""

from vsr.errors import SettingError

_MULTIPLE = 8  # convolutions are fastest on whole vectors of channels


def narrowed(channels: int, width: float) -> int:
    """`channels` times `width`, rounded to a multiple of 8."""
    if not isinstance(width, int | float) or not 0 < width <= 4:
        raise SettingError(f"width must be above 0 and at most 4 (1 is the paper's), got {width}")
    return max(round(channels * width / _MULTIPLE), 1) * _MULTIPLE
