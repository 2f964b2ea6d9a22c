"""The arguments that `vsr.upscale` and `vsr.fuse` share."""

from os import PathLike

from vsr.errors import SettingError

Location = str | PathLike[str]
DEFAULT_PIECE_SECONDS = 10.0


def check_piece_seconds(seconds: float) -> float:
    """`seconds` as a float, once it is known to be more than 0."""
    if not (isinstance(seconds, int | float) and seconds > 0):
        raise SettingError(f"--piece-seconds must be more than 0, got {seconds}")
    return float(seconds)
