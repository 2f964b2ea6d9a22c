"""What a camera and an edit do to frames before they are encoded."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
import torch
from torch import Tensor

from vsr.checks import number, whole
from vsr.data.stages import Clip, ClipStage, Stage, applied, subsampled, to_bytes
from vsr.ops.degradation import Degradation
from vsr.ops.resize import resize


@dataclass(frozen=True)
class Grain(ClipStage):
    """Noise of these standard deviations, in 8-bit levels, in luma and in chroma.

    `size` is the sigma of the blur that makes it coarse, in each plane's pixels; 0 is white. With
    `unwanted`, the user states that this share of it is to go, and the rest is to stay.
    """

    luma: float
    chroma: float
    size: float = 0.0
    unwanted: float | None = None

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
        noise = float(np.hypot(clip.noise, self.luma))
        noisy = replace(clip, luma=luma, chroma=chroma, noise=noise)
        if self.unwanted is None:
            return noisy
        colour = None if chroma is None or clip.chroma is None else chroma - clip.chroma
        share = 1 - self.unwanted
        kept = Clip(luma - clip.luma, colour).map(lambda grain: share * grain)
        return replace(noisy, stated_noise=self.unwanted * noise, kept_grain=kept)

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
class Resized(ClipStage):
    """`stage` on frames of `factor` times the size, which are then brought back to their own.

    An earlier encode at another size leaves blocks that are off the last one's grid.
    """

    factor: float
    stage: Stage

    def __post_init__(self) -> None:
        number("the factor of resizing", self.factor, least=0.25, most=4)

    @property
    def variance(self) -> float:
        return self.stage.variance

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        clip = subsampled(clip)
        height, width = (max(round(self.factor * side / 2), 1) for side in clip.luma.shape[-2:])
        chroma = None if clip.chroma is None else resize(clip.chroma, (height, width))
        other = replace(clip, luma=resize(clip.luma, (2 * height, 2 * width)), chroma=chroma)
        other = applied(self.stage, other, rng)
        if other.chroma is not None and clip.chroma is not None:
            chroma = resize(other.chroma, (clip.chroma.shape[-2], clip.chroma.shape[-1]))
        luma = resize(other.luma, (clip.luma.shape[-2], clip.luma.shape[-1]))
        return replace(other, luma=luma, chroma=chroma, quantisers=None)


@dataclass(frozen=True)
class Piped(ClipStage):
    """Frames that reach us already decoded, so that their quantisers are unknown."""

    variance: float = 0.0

    def apply(self, clip: Clip, rng: np.random.Generator) -> Clip:
        return replace(clip, quantisers=None)
