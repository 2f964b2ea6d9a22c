"""Examples for the chroma stage: colour frames through 4:2:0 and real encoders."""

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.crops import Example
from vsr.data.stages import Clip, Degrader, applied, draw_name
from vsr.data.synthetic.scenes import Scenes
from vsr.media.picture import UNIT_CHROMA
from vsr.media.read.luma import Luma
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import measure_damage
from vsr.ops.resize import quantise

_GREY = UNIT_CHROMA.zero
_SUBSAMPLING = {"bicubic": 0.75, "box": 0.15, "lanczos": 0.1}


def colour_example(
    scenes: Scenes, degrader: Degrader, rng: np.random.Generator, *, frames: int, side: int
) -> Example:
    """Damaged chroma of at most `side` pixels, luma to guide it, and the chroma at luma's size.

    `scenes` must be in colour, and `degrader` at scale 1.
    """
    luma, truth = colour_scene(scenes, rng, frames=frames, side=2 * side, step=2)
    kernel = draw_name(rng, _SUBSAMPLING)
    clip = applied(degrader, Clip(luma, Degradation.resizing(2, kernel)(truth)), rng)
    assert clip.chroma is not None
    # In use the guide has been through a method, which removes much of any noise.
    guide = clip.luma.lerp(luma, rng.uniform(0, 0.1 + min(clip.noise / 10, 0.5)))
    damage = measure_damage(clip.chroma, torch.tensor(clip.quantisers or 0.0))
    return Example(clip.chroma, guide, truth, damage.stacked())


def colour_scene(
    scenes: Scenes, rng: np.random.Generator, *, frames: int, side: int, step: int
) -> tuple[Tensor, Tensor]:
    """True luma, and chroma at the same size. Both sides are multiples of `step`."""
    return colour_planes(scenes.draw(rng, frames=frames, side=side, scale=step), rng)


def colour_planes(scene: Luma, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """The luma and chroma of `[T, H, W, 3]` in YCbCr, each `[T, C, H, W]` in 0..1."""
    planes = torch.from_numpy(scene).permute(0, 3, 1, 2).contiguous() / 255
    return planes[:, :1], _recoloured(planes[:, 1:], rng)


def _recoloured(chroma: Tensor, rng: np.random.Generator) -> Tensor:
    """Another hue and saturation, since few photographs are as vivid as titles and cartoons."""
    angle, gain = rng.uniform(0, 2 * np.pi) * (rng.random() < 0.5), rng.uniform(0.8, 1.5)
    turn = gain * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    turned = torch.einsum("ij,tjhw->tihw", torch.from_numpy(turn).float(), chroma - _GREY)
    return quantise((turned + _GREY).clamp(16 / 255, 240 / 255))
