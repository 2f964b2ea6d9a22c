"""What `vsr.upscale` and `vsr.fuse` return."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Upscaled:
    """What `upscale` made. It can be used as the output's path."""

    #: None for standard output.
    output: Path | None
    width: int
    height: int
    frames: int
    method: str
    weights: str | None
    #: What was converted or dropped.
    notices: tuple[str, ...]
    #: What was wrong with the input. The output holds all that could be decoded.
    damage: tuple[str, ...]
    pieces: int
    pieces_reused: int

    def __fspath__(self) -> str:
        return "-" if self.output is None else str(self.output)


@dataclass(frozen=True)
class Fused:
    """What `fuse` made. It can be used as the output's path."""

    #: None for standard output.
    output: Path | None
    width: int
    height: int
    frames: int
    method: str
    weights: str | None
    #: For each copy, in the order given, how many frames it took part in.
    frames_used: tuple[int, ...]
    #: What was wrong with the copies. The output holds all that could be decoded.
    damage: tuple[str, ...]
    pieces: int = 1
    pieces_reused: int = 0

    def __fspath__(self) -> str:
        return "-" if self.output is None else str(self.output)
