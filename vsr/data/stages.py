"""What happens to frames after the linear operator, and the whole path from truth to input."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from vsr.errors import SettingError
from vsr.media.roundtrip import check_level, roundtrip
from vsr.ops.degradation import Degradation
from vsr.ops.resize import quantise

_ROUNDING_VARIANCE = 1 / 12


class Stage(Protocol):
    """Changes `[T, 1, H, W]` frames in 0..1."""

    @property
    def variance(self) -> float:
        """About how much squared error the stage adds, on the 0..255 scale."""

    def __call__(self, frames: Tensor, rng: np.random.Generator) -> Tensor: ...


@dataclass(frozen=True)
class Noise:
    """White Gaussian noise. `variance` is on the 0..255 scale."""

    variance: float

    def __post_init__(self) -> None:
        if not isinstance(self.variance, int | float) or not self.variance >= 0:
            raise SettingError(f"the noise variance must be 0 or more, got {self.variance!r}")

    def __call__(self, frames: Tensor, rng: np.random.Generator) -> Tensor:
        noise = torch.from_numpy(rng.standard_normal(tuple(frames.shape), np.float32))
        return frames.add(noise.to(frames), alpha=self.variance**0.5 / 255)


@dataclass(frozen=True)
class Codec:
    """A real H.264 or HEVC encode and decode, at a `crf` or a fixed `qp`."""

    codec: str
    crf: float | None = None
    qp: int | None = None
    preset: str = "medium"

    def __post_init__(self) -> None:
        check_level(self.codec, self.crf, self.qp)

    @property
    def level(self) -> float:
        """The CRF or the QP, whichever was given."""
        return float(self.qp or self.crf or 0)

    @property
    def variance(self) -> float:
        # Most coefficients lie well inside the dead zone, so the error grows about as the step
        # does, not as its square. A CRF gives QPs a few above its number.
        qp = self.level + (3 if self.qp is None else 0)
        return float(10 ** ((qp - 16) * 0.08))

    def __call__(self, frames: Tensor, rng: np.random.Generator) -> Tensor:
        luma = to_bytes(frames[:, 0]).numpy()
        decoded = roundtrip(luma, self.codec, crf=self.crf, qp=self.qp, preset=self.preset)
        return torch.from_numpy(decoded).to(frames)[:, None] / 255


class Degrader(Protocol):
    """Makes low-resolution frames from true ones."""

    @property
    def operator(self) -> Degradation:
        """The linear operator, or the likeliest one if it varies."""

    @property
    def noise_std(self) -> float:
        """About how far the frames are from the operator's output, on the 0..1 scale."""

    def __call__(self, frames: Tensor, rng: np.random.Generator) -> Tensor:
        """Degrade one clip of `[T, 1, H, W]`, and round it to 8 bits."""


@dataclass(frozen=True)
class Chain:
    """The operator, then each stage in turn."""

    operator: Degradation
    stages: Sequence[Stage] = ()

    @property
    def noise_std(self) -> float:
        return float(_ROUNDING_VARIANCE + sum(stage.variance for stage in self.stages)) ** 0.5 / 255

    def __call__(self, frames: Tensor, rng: np.random.Generator) -> Tensor:
        frames = self.operator(frames)
        for stage in self.stages:
            frames = stage(frames, rng)
        return quantise(frames)


def to_bytes(frames: Tensor) -> Tensor:
    """Frames in 0..1 as 8-bit values on the CPU."""
    return (frames * 255).round().clamp(0, 255).to("cpu", torch.uint8)
