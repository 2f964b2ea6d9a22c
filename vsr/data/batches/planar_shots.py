"""Examples for a method that enlarges luma and chroma together: 4:2:0 through real encoders."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.colour_shots import colour_planes, colour_scene
from vsr.data.batches.crops import PlanarExample
from vsr.data.batches.cutting import Orientation
from vsr.data.batches.shots import Cues, Shot, most_noise
from vsr.data.stages import Clip, Degrader, applied, to_bytes, truth_for, with_kept_grain
from vsr.data.synthetic.scenes import Scenes
from vsr.media.picture import UNIT_CHROMA
from vsr.media.read.luma import Luma
from vsr.methods.wrappers.refit import refit
from vsr.ops import left_sited
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import measure_damage
from vsr.ops.resize import resize

_HALVE = Degradation.resizing(2)
_SITING, _LEFT_SITED_SHARE = -left_sited.SITING / 2, 0.8  # in chroma samples
_CENTRED_SHARE = 0.14
_GREY_SHARE = 0.08  # luma alone is given to the method as a grey picture


class PlanarShot(Shot):
    """A `Shot` in 4:2:0, of `truth`, which is `[T, H, W, 3]` in YCbCr and whole blocks.

    Turned to `orientation`, its chroma lies `siting` pixels right of the blocks' centres. It is
    coded where most video has it, and moved from there as a job moves it.
    """

    def __init__(
        self,
        truth: Luma,
        degrader: Degrader,
        rng: np.random.Generator,
        siting: float,
        orientation: Orientation,
    ) -> None:
        self._flows, self.orientation = {}, orientation
        truth = truth[:, :, ::-1].copy() if rng.random() < 0.5 else truth  # few crops are turned
        scene = np.moveaxis(truth_for(degrader, np.moveaxis(truth, 3, 1)), 1, 3)
        luma, whole = colour_planes(scene, rng)
        if rng.random() < _GREY_SHARE:
            whole = torch.full_like(whole, UNIT_CHROMA.zero)
        flipped = orientation.flip_rows if orientation.transpose else orientation.flip_columns

        def along(shift: float) -> tuple[float, float]:
            shift = -shift if flipped else shift
            return (shift, 0.0) if orientation.transpose else (0.0, shift)

        def subsampled(shift: float) -> Tensor:
            return resize(whole, (whole.shape[-2] // 2, whole.shape[-1] // 2), shift=along(shift))

        # Some video is centred, and a job moves it. Some only claims not to be.
        centred = rng.random() < _CENTRED_SHARE
        actual = 0.0 if centred else left_sited.SITING
        stated = left_sited.SITING if rng.random() < 0.5 else actual
        chroma = subsampled(siting + actual - stated)
        given = subsampled(actual * degrader.operator.scale)
        clip = applied(degrader, Clip(luma, given), rng)
        small = clip.chroma
        assert small is not None
        small = refit(small, shift=along((siting - stated) / 2))
        if (grain := clip.kept_grain) is not None:
            luma, chroma = with_kept_grain(luma, grain.luma), with_kept_grain(chroma, grain.chroma)
        self.truth = to_bytes(luma[:, 0]).numpy()
        self.chroma, self.true_chroma = (each.half().numpy() for each in (small, chroma))
        self._keep(clip.luma[:, 0], clip, rng)


def in_whole_blocks(truth: Luma, scale: int) -> Luma:
    """As much of `[T, H, W, 3]` as makes whole blocks of the input."""
    height, width = (side // (2 * scale) * 2 * scale for side in truth.shape[1:3])
    return truth[:, :height, :width]


def planar_example(
    scenes: Scenes,
    degrader: Degrader,
    rng: np.random.Generator,
    *,
    frames: int,
    side: int,
    off_centre: bool = True,
) -> PlanarExample:
    """A shot whose damaged chroma has at most `side` pixels. `scenes` must be in colour.

    With `off_centre` most shots have their chroma where video has it, and are then centred as a
    job centres them, which softens them a little.
    """
    step = 2 * degrader.operator.scale
    planes = colour_scene(scenes, rng, frames=frames, side=step * side, step=step)
    clip, luma, chroma = _damaged(*planes, degrader, rng, off_centre=off_centre)
    assert clip.chroma is not None
    damage = measure_damage(clip.luma, torch.tensor(clip.quantisers or 0.0))
    damage = damage._replace(noise=damage.noise.clamp(max=most_noise(clip, rng)))
    told = Cues.of(clip).added_to(damage)
    return PlanarExample(clip.luma, clip.chroma, luma, chroma, told.stacked())


def _damaged(
    luma: Tensor, chroma: Tensor, degrader: Degrader, rng: np.random.Generator, *, off_centre: bool
) -> tuple[Clip, Tensor, Tensor]:
    """A scene's damaged clip, and its true luma and chroma. All chroma is 4:2:0 and centred."""
    chroma = _HALVE(chroma)
    if rng.random() < _GREY_SHARE:
        chroma = torch.full_like(chroma, UNIT_CHROMA.zero)
    shift = _SITING * (off_centre and rng.random() < _LEFT_SITED_SHARE)
    sited = refit(chroma, shift=(0, -shift * degrader.operator.scale))
    clip = applied(degrader, Clip(luma, sited), rng)
    assert clip.chroma is not None
    if (grain := clip.kept_grain) is not None:
        luma, chroma = with_kept_grain(luma, grain.luma), with_kept_grain(chroma, grain.chroma)
    return replace(clip, chroma=refit(clip.chroma, shift=(0, shift))), luma, chroma
