"""Holds restored chroma to its input where that is good.

A network sees too little of a picture to tell fine colour from damage, and smooths both.
"""

from torch import Tensor

from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import Damage
from vsr.ops.resize import enlarge

_HALVE = Degradation.resizing(2, "swscale")
_MOST = 0.6  # of the difference from the input
# Where each sign of damage begins to count, and where it is clear.
_NOISE, _QUANTISER, _BLOCKING, _SMEAR = (2.5, 4.0), (30.0, 46.0), (0.2, 0.8), (0.35, 0.15)


def back_projected(doubled: Tensor, chroma: Tensor, damage: Damage) -> Tensor:
    """`doubled` after a step towards explaining `chroma`, `[B, 2, h, w]`, which has `damage`."""
    return doubled - enlarge(_MOST * soundness(chroma, damage) * (_HALVE(doubled) - chroma), 2)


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


def _fading(value: Tensor, whole: float, none: float) -> Tensor:
    return ((none - value) / (none - whole)).clamp(0, 1)
