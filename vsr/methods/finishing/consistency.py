"""Holds restored planes to their input where that is good.

A network sees too little of a picture to tell fine detail from damage, and smooths both.
"""

from functools import cache

from torch import Tensor

from vsr.ops import left_sited
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge

_MOST = 0.6  # of the difference from the input
# Where each sign of damage begins to count, and where it is clear.
_NOISE, _QUANTISER, _BLOCKING, _SMEAR = (2.5, 4.0), (30.0, 46.0), (0.2, 0.8), (0.35, 0.15)
_GENTLE, _MORE_IF_FINE, _FINE_QUANTISER = 0.35, 0.6, (12.0, 22.0)
_MOST_OF_LUMA, _LUMA_BLOCKING = 0.8, (0.18, 0.28)
_REMOVED_NOISE, _AROUND = 4 / 255, Degradation.local_mean(7)


def held_luma(enlarged: Tensor, luma: Tensor, damage: Damage) -> Tensor:
    """`enlarged` after a step towards explaining `luma`, `[B, 1, h, w]`, which has no noise.

    Blocks would come back too, so the step fades with them, and where much was taken away.
    """
    scale = enlarged.shape[-1] // luma.shape[-1]
    lost = luma - _reduction(scale)(enlarged)
    share = _fading(damage.quantiser, *_QUANTISER) * _fading(damage.blocking, *_LUMA_BLOCKING)
    doubt = (_AROUND(lost.square()) / _REMOVED_NOISE**2).square()
    return enlarged + enlarge(_MOST_OF_LUMA * share.view(-1, 1, 1, 1) * lost / (1 + doubt), scale)


def back_projected(doubled: Tensor, chroma: Tensor, damage: Damage) -> Tensor:
    """`doubled` after a step towards explaining `chroma`, `[B, 2, h, w]`, which has `damage`."""
    share = _MOST * soundness(chroma, damage)
    return doubled - enlarge(share * (_reduction(2)(doubled) - chroma), 2)


def back_projected_gently(enlarged: Tensor, chroma: Tensor, damage: Damage) -> Tensor:
    """The same at any scale and left-sited. A whole step would undo what a memory averages."""
    is_fine = _fading(damage.quantiser, *_FINE_QUANTISER).view(-1, 1, 1, 1)
    share = soundness(chroma, damage) * (_GENTLE + _MORE_IF_FINE * is_fine)
    # A graph for any size has symbolic sides, but their ratio is fixed.
    scale = int(enlarged.shape[-1] // chroma.shape[-1])
    lacking = share * (chroma - left_sited.reduce(enlarged, scale, "swscale"))
    return left_sited.enlarge(lacking, scale).add_(enlarged)


def soundness(chroma: Tensor, damage: Damage) -> Tensor:
    """`[B, 1, 1, 1]`: 1 for chroma with no sign of damage, and 0 for one with any clear sign."""
    share = (
        _fading(damage.noise, *_NOISE)
        * _fading(damage.quantiser, *_QUANTISER)
        * _fading(damage.blocking, *_BLOCKING)
        * _fading(row_detail(chroma), *_SMEAR)
    )
    return share.view(-1, 1, 1, 1)


def row_detail(chroma: Tensor) -> Tensor:
    """`[B]`: the energy of the steps along the rows over that down the columns. A tape's is low."""
    across, down = (chroma.diff(dim=axis).square().sum((1, 2, 3)) + 1e-9 for axis in (-1, -2))
    return across / down


@cache
def _reduction(scale: int) -> Degradation:
    return Degradation.resizing(scale, "swscale")


def _fading(value: Tensor, whole: float, none: float) -> Tensor:
    return ((none - value) / (none - whole)).clamp(0, 1)
