"""What a camera and an edit do to frames before they are encoded."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
import torch
from torch import Tensor

from vsr.checks import number, whole
from vsr.data.stages import Clip, ClipStage, to_bytes
from vsr.ops.degradation import Degradation


@dataclass(frozen=True)
class Grain(ClipStage):
    """Noise of these standard deviations, in 8-bit levels, in luma and in chroma.

    `size` is the sigma of the blur that makes it coarse, in each plane's pixels; 0 is white.
    """

    luma: float
    chroma: float
    size: float = 0.0

    def __post_init__(self) -> None:
        number("the luma noise", self.luma, most=255)
        number("the chroma noise", self.chroma, most=255)
        number("the grain's size", self.size, most=8)

    @property
    def variance(self) -> float:
        return self.luma**2

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        luma = self._added(clip.luma, self.luma, rng)
        chroma = None if clip.chroma is None else self._added(clip.chroma, self.chroma, rng)
        return replace(clip, luma=luma, chroma=chroma, noise=float(np.hypot(clip.noise, self.luma)))

    def _added(self, frames: Tensor, deviation: float, rng: np.random.Generator) -> Tensor:
        noise = torch.from_numpy(rng.standard_normal(tuple(frames.shape), np.float32))
        if self.size:
            blur = Degradation.gaussian(1, self.size)
            noise = blur(noise) / float(np.square(blur.taps()[1]).sum())
        return frames.add(noise.to(frames), alpha=deviation / 255)


@dataclass(frozen=True)
class Sharpening(ClipStage):
    """An unsharp mask on luma, with the halos that cameras leave."""

    amount: float
    sigma: float = 1.0

    def __post_init__(self) -> None:
        number("the amount of sharpening", self.amount, most=10)
        number("the sharpening's sigma", self.sigma, least=0.1, most=8)

    @property
    def variance(self) -> float:
        return 30 * self.amount**2

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        blurred = Degradation.gaussian(1, self.sigma)(clip.luma)
        return replace(clip, luma=clip.luma.lerp(blurred, -self.amount))


@dataclass(frozen=True)
class Jpeg(ClipStage):
    """Each plane of each frame through libjpeg, at a `quality` from 1 to 100."""

    quality: int

    def __post_init__(self) -> None:
        whole("the JPEG quality", self.quality, most=100)

    @property
    def variance(self) -> float:
        return 0.6 * (101 - self.quality)

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        return replace(clip.map(self._coded), quantisers=None)

    def _coded(self, frames: Tensor) -> Tensor:
        setting = [cv2.IMWRITE_JPEG_QUALITY, self.quality]
        files = (
            cv2.imencode(".jpg", plane, setting)[1]
            for plane in to_bytes(frames).flatten(0, 1).numpy()
        )
        planes = np.array([cv2.imdecode(file, cv2.IMREAD_GRAYSCALE) for file in files])
        return torch.from_numpy(planes).view(frames.shape).to(frames) / 255


@dataclass(frozen=True)
class Piped(ClipStage):
    """Frames that reach us already decoded, so that their quantisers are unknown."""

    variance: float = 0.0

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        return replace(clip, quantisers=None)
