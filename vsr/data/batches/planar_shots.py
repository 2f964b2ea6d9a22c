"""Examples for a method that enlarges luma and chroma together: 4:2:0 through real encoders."""

import numpy as np
import torch

from vsr.data.batches.colour_shots import colour_scene
from vsr.data.batches.crops import PlanarExample
from vsr.data.batches.shots import Cues, most_noise
from vsr.data.stages import Clip, Degrader, applied, with_kept_grain
from vsr.data.synthetic.scenes import Scenes
from vsr.media.picture import UNIT_CHROMA
from vsr.methods.wrappers.refit import refit
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import measure_damage

_HALVE = Degradation.resizing(2)
_SITING, _LEFT_SITED_SHARE = 0.25, 0.8  # in chroma samples
_GREY_SHARE = 0.08  # luma alone is given to the method as a grey picture


def planar_example(
    scenes: Scenes,
    degrader: Degrader,
    rng: np.random.Generator,
    *,
    frames: int,
    side: int,
    left_sited: bool = True,
) -> PlanarExample:
    """A shot whose damaged chroma has at most `side` pixels. `scenes` must be in colour.

    With `left_sited` most shots have their chroma where video has it, and are then centred as a
    job centres them, which softens them a little.
    """
    step = 2 * degrader.operator.scale
    luma, chroma = colour_scene(scenes, rng, frames=frames, side=step * side, step=step)
    chroma = _HALVE(chroma)
    if rng.random() < _GREY_SHARE:
        chroma = torch.full_like(chroma, UNIT_CHROMA.zero)
    shift = _SITING * (left_sited and rng.random() < _LEFT_SITED_SHARE)
    clip = applied(degrader, Clip(luma, refit(chroma, shift=(0, -shift * step / 2))), rng)
    assert clip.chroma is not None
    damage = measure_damage(clip.luma, torch.tensor(clip.quantisers or 0.0))
    damage = damage._replace(noise=damage.noise.clamp(max=most_noise(clip, rng)))
    if (grain := clip.kept_grain) is not None:
        luma, chroma = with_kept_grain(luma, grain.luma), with_kept_grain(chroma, grain.chroma)
    told = Cues.of(clip).added_to(damage)
    return PlanarExample(
        clip.luma, refit(clip.chroma, shift=(0, shift)), luma, chroma, told.stacked()
    )
