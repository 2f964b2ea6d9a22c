"""Arguments of `vsr.upscale` and `vsr.fuse` that can be checked without torch."""

from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Self

from vsr.errors import SettingError, unknown_name
from vsr.inference.strengths import AUTO, AUTOMATIC, Strengths, unit_value

Location = str | PathLike[str]
DEFAULT_PIECE_SECONDS = 10.0
LEARNED, RESAMPLE = "learned", "resample"


@dataclass(frozen=True)
class Look:
    """The flags that set how the result looks. `chroma` is a mode or a path."""

    strengths: Strengths = AUTOMATIC
    sharpness: float = 0.0
    chroma: str = AUTO

    @classmethod
    def parse(
        cls, denoise: str | float, deblock: str | float, sharpness: str | float, chroma: Location
    ) -> Self:
        modes = AUTO, LEARNED, RESAMPLE
        if not isinstance(chroma, str | PathLike) or not (
            chroma in modes or (chroma and Path(chroma).exists())
        ):
            raise unknown_name("--chroma mode or weight file", str(chroma), modes)
        strengths = Strengths.parse(denoise, deblock)
        return cls(strengths, unit_value("--sharpness", sharpness), fspath(chroma))


def check_piece_seconds(seconds: float) -> float:
    """`seconds` as a float, once it is known to be more than 0."""
    if not (isinstance(seconds, int | float) and seconds > 0):
        raise SettingError(f"--piece-seconds must be more than 0, got {seconds}")
    return float(seconds)
