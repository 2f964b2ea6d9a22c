"""Examples for a method that enlarges luma and chroma together: 4:2:0 through real encoders."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.colour_shots import colour_planes, colour_scene
from vsr.data.batches.crops import PlanarExample
from vsr.data.batches.shots import Cues, Shot, most_noise
from vsr.data.sets.pairs import PairedClip
from vsr.data.stages import Clip, Degrader, applied, to_bytes, truth_for, with_kept_grain
from vsr.data.synthetic.scenes import Scenes
from vsr.media.picture import UNIT_CHROMA
from vsr.media.read.luma import Luma
from vsr.methods.wrappers.refit import refit
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import measure_damage

_HALVE = Degradation.resizing(2)
_SITING, _LEFT_SITED_SHARE = 0.25, 0.8  # in chroma samples
_GREY_SHARE = 0.08  # luma alone is given to the method as a grey picture


class PlanarShot(Shot):
    """A `Shot` in 4:2:0, of `truth`, which is `[T, H, W, 3]` in YCbCr and whole blocks."""

    def __init__(self, truth: Luma, degrader: Degrader, rng: np.random.Generator) -> None:
        self._flows = {}
        scene = np.moveaxis(truth_for(degrader, np.moveaxis(truth, 3, 1)), 1, 3)
        clip, luma, chroma = _damaged(*colour_planes(scene, rng), degrader, rng, left_sited=True)
        assert clip.chroma is not None
        self.truth = to_bytes(luma[:, 0]).numpy()
        self.chroma, self.true_chroma = (each.half().numpy() for each in (clip.chroma, chroma))
        self._keep(clip.luma[:, 0], clip, rng)


def shot_of(
    truth: Luma | PairedClip, degrader: Degrader, rng: np.random.Generator, *, planar: bool
) -> Shot:
    """A `PlanarShot` of as much of `truth` as makes whole blocks, or else a plain one."""
    if not planar:
        return Shot(truth, degrader, rng)
    assert not isinstance(truth, PairedClip)
    block = 2 * degrader.operator.scale
    height, width = (side // block * block for side in truth.shape[1:3])
    return PlanarShot(truth[:, :height, :width], degrader, rng)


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
    planes = colour_scene(scenes, rng, frames=frames, side=step * side, step=step)
    clip, luma, chroma = _damaged(*planes, degrader, rng, left_sited=left_sited)
    assert clip.chroma is not None
    damage = measure_damage(clip.luma, torch.tensor(clip.quantisers or 0.0))
    damage = damage._replace(noise=damage.noise.clamp(max=most_noise(clip, rng)))
    told = Cues.of(clip).added_to(damage)
    return PlanarExample(clip.luma, clip.chroma, luma, chroma, told.stacked())


def _damaged(
    luma: Tensor, chroma: Tensor, degrader: Degrader, rng: np.random.Generator, *, left_sited: bool
) -> tuple[Clip, Tensor, Tensor]:
    """A scene's damaged clip, and its true luma and chroma. All chroma is 4:2:0 and centred."""
    chroma = _HALVE(chroma)
    if rng.random() < _GREY_SHARE:
        chroma = torch.full_like(chroma, UNIT_CHROMA.zero)
    shift = _SITING * (left_sited and rng.random() < _LEFT_SITED_SHARE)
    sited = refit(chroma, shift=(0, -shift * degrader.operator.scale))
    clip = applied(degrader, Clip(luma, sited), rng)
    assert clip.chroma is not None
    if (grain := clip.kept_grain) is not None:
        luma, chroma = with_kept_grain(luma, grain.luma), with_kept_grain(chroma, grain.chroma)
    return replace(clip, chroma=refit(clip.chroma, shift=(0, shift))), luma, chroma
