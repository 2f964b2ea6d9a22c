"""How a tape shows in a few pictures: its chroma is smeared along the rows, and late."""

from collections.abc import Iterable, Sequence
from statistics import median

import torch
from torch import Tensor
from torch.nn import functional

from vsr.inference.finishing import chroma_at
from vsr.media.picture import Picture
from vsr.methods.finishing.consistency import row_detail
from vsr.ops.degradation import Degradation

_CPU = torch.device("cpu")
_SMEARED = 0.4  # chroma's `row_detail`
# Its `_curvature_ratio`, and that over luma's, which a horizon lowers as much. DV's stay above.
_TAPE, _TAPE_OVER_LUMA = 0.25, 0.33
_DENOISE = Degradation.gaussian(1, 1.0)
_REACH = 8  # pixels each way
_BLOCK = 16
_SMOOTH = Degradation.gaussian(1, 1.5)
_FLAT = _BLOCK**2 * (0.3 / 255) ** 2  # keeps a flat block's rounding from counting as an edge
_LEAST_COLOUR = 1.05 / 255  # a codec leaves a level either way in a grey picture, in any pattern
_LEAST_DELAY = 0.9  # pixels; wrong siting and chance come to less
_LEAST_GAIN = 1.03  # in agreement, over no shift at all


def is_smeared(pictures: Sequence[Picture]) -> bool:
    """Whether colour has much less detail along the rows than down the columns, unlike luma."""
    if not (usable := _usable(pictures)):
        return False
    chromas = [_curvature_ratio(chroma_at(2, each, _CPU)) for each in usable]
    halved = (functional.avg_pool2d(torch.from_numpy(each.unit_luma()), 2) for each in usable)
    over_luma = [own / _curvature_ratio(luma) for own, luma in zip(chromas, halved, strict=True)]
    return median(chromas) < _TAPE and median(over_luma) < _TAPE_OVER_LUMA


def chroma_delay(pictures: Iterable[Picture]) -> float:
    """By how many pixels the edges of colour lie to the right of those of luma, or 0 if unclear."""
    # The narrow band that delays chroma also blurs it along the rows. Chance does only one.
    usable = _usable(pictures)
    if not usable or median(map(_row_detail, usable)) > _SMEARED:
        return 0.0
    agreement = torch.stack(list(map(_agreement, usable))).sum(0)
    best = int(agreement.argmax())
    if not 0 < best < 2 * _REACH or agreement[best] <= _LEAST_GAIN * agreement[_REACH]:
        return 0.0
    before, peak, after = agreement[best - 1 : best + 2].tolist()
    delay = best - _REACH + (after - before) / (2 * (2 * peak - before - after))
    return round(delay, 1) if delay >= _LEAST_DELAY else 0.0


def _usable(pictures: Iterable[Picture]) -> list[Picture]:
    large = (each for each in pictures if each.chroma and min(each.size) >= 4 * _BLOCK)
    return [each for each in large if each.unit_chroma().std((1, 2)).max() > _LEAST_COLOUR]


def _curvature_ratio(planes: Tensor) -> float:
    """The energy of the second differences along the rows, over that down the columns."""
    smooth = _DENOISE(planes)
    across, down = (float(smooth.diff(2, axis).square().mean()) + 1e-12 for axis in (-1, -2))
    return across / down


def _row_detail(picture: Picture) -> float:
    return float(row_detail(chroma_at(2, picture, _CPU)[None]))


def _agreement(picture: Picture) -> Tensor:
    """For each shift, the squared correlation of both horizontal gradients, summed over blocks."""
    planes = torch.from_numpy(picture.unit_luma()), chroma_at(1, picture, _CPU)
    luma, chroma = (_SMOOTH(each).diff() for each in planes)
    luma = luma[..., _REACH:-_REACH]
    shifted = chroma.unfold(-1, luma.shape[-1], 1).movedim(-2, 0)

    def sums(values: Tensor) -> Tensor:
        return functional.avg_pool2d(values, _BLOCK, divisor_override=1)

    energies = (sums(luma.square()) + _FLAT) * (sums(shifted.square()) + _FLAT)
    return (sums(luma * shifted).square() / energies).sum((1, 2, 3))
