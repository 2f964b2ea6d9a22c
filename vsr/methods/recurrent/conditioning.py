"""What a restoring network is shown of a frame and of its damage."""

import torch
from torch import Tensor

from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import GRID, Damage

#: How many planes `damage_planes` gives.
DAMAGE_PLANES = 5
#: How far `edges_of` looks around a pixel.
EDGE_HALO = 3

_NEAR, _WIDE = (Degradation.local_mean(side) for side in (3, 7))
_FAINTEST = 0.1 / 255  # the mean edge below which a neighbourhood counts as flat
_ROUNDING = 0.005  # as a share of that: what fp32 leaves of a flat area's edges
# These bring each plane to about unit size.
FINE_EDGE_GAIN, WIDE_EDGE_GAIN = 16, 8
_MIDDLE_QP, _QP_SPREAD, _STRONG_NOISE, _STRONG_BLOCKING = 28, 12, 4, 0.2
_UNSTATED_NOISE = 1.5  # levels: the constant that a blind network sees in the measure's place
_FIELD_MARK, _STATED_MARK = 0.7, -0.6  # on the grid's plane
# A deinterlacer's errors look like a codec's, so fields are smoothed too much at their true QP.
_FINER_IN_FIELDS, _FINEST_FIELD = 10, 5.0


def as_seen(damage: Damage, *, blind: bool) -> Damage:
    """What a network is shown of `damage`.

    A blind one judges the noise itself, unless the user states it, and knows which rows are real.
    Any other has learnt on the basic fields alone.
    """
    if blind:
        noise = damage.noise.where(damage.noise_stated > 0, _UNSTATED_NOISE)
        finer = (damage.quantiser - _FINER_IN_FIELDS).clamp(min=_FINEST_FIELD)
        quantiser = finer.where(damage.is_field > 0, damage.quantiser)
        return damage._replace(quantiser=quantiser, noise=noise, blocking=damage.sure_blocking)
    zero = torch.zeros_like(damage.noise)
    return damage._replace(noise_stated=zero, field_rows=zero, field_columns=zero)


def edges_of(frame: Tensor) -> tuple[Tensor, Tensor]:
    """The frame less its 3x3 mean, and less its 7x7 mean. Neither shows its brightness."""
    return FINE_EDGE_GAIN * (frame - _NEAR(frame)), WIDE_EDGE_GAIN * (frame - _WIDE(frame))


def structure_of(fine_edges: Tensor) -> Tensor:
    """0 where the frame is flat, and 1 wherever it holds anything at all.

    It multiplies all that a network adds, so no weights can disturb a flat area.
    """
    return structure_from(contrast_of(fine_edges))


def contrast_of(fine_edges: Tensor) -> Tensor:
    """The mean size of the fine edges around each pixel, on the scale of the frame."""
    return _WIDE(fine_edges.abs()) / FINE_EDGE_GAIN


def structure_from(contrast: Tensor) -> Tensor:
    return (contrast / _FAINTEST - _ROUNDING).clamp(0, 1)


def share_believed(detail: Tensor, contrast: Tensor, scale: int, most: float) -> Tensor:
    """How much of enlarged `detail` can stay, if it may be `most` times the frame's `contrast`."""
    return share_within(_WIDE(Degradation.resizing(scale, "box")(detail.abs())), contrast, most)


def share_within(size: Tensor, contrast: Tensor, most: float) -> Tensor:
    """The same, from the detail's mean `size` around each pixel of `contrast`."""
    return (most * (contrast + _FAINTEST) / size.clamp(min=_FAINTEST)).clamp(max=1)


def damage_planes(damage: Damage, height: int, width: int) -> list[Tensor]:
    """Each `[B, 1, H, W]`: whether the quantiser is known, its size, noise, blocking, the grid."""
    rows, columns = grid_seams(damage, height, width)
    return [
        *(each.view(-1, 1, 1, 1).expand(-1, 1, height, width) for each in damage_levels(damage)),
        (rows[:, :, None] + columns[:, None])[:, None],
    ]


def damage_levels(damage: Damage) -> list[Tensor]:
    """Each `[B]`: the values of the planes that are the same everywhere."""
    known = (damage.quantiser > 0).to(damage.noise.dtype)
    quantiser = known * (damage.quantiser - _MIDDLE_QP) / _QP_SPREAD
    return [known, quantiser, (damage.noise / _STRONG_NOISE).sqrt(), _blocking(damage)]


def grid_seams(damage: Damage, height: int, width: int) -> tuple[Tensor, Tensor]:
    """`[B, H]` and `[B, W]`, whose sum is the plane of the grid.

    Its seams repeat every 8 pixels, which leaves room for two more cues that one layer can tell
    apart: a field's real rows alternate, and a stated noise level is an offset.
    """
    strength = _blocking(damage)[:, None]
    rows = strength * _seams(damage.grid_row, height) + _field(damage.field_rows, height)
    columns = strength * _seams(damage.grid_column, width) + _field(damage.field_columns, width)
    return rows + _STATED_MARK * damage.noise_stated[:, None], columns


def _field(parity: Tensor, length: int) -> Tensor:
    """`[B, length]`: positive on the real rows, and negative on the interpolated ones."""
    even = 1 - 2 * (torch.arange(length, device=parity.device) % 2)
    return _FIELD_MARK * parity[:, None] * even


def _blocking(damage: Damage) -> Tensor:
    return (damage.blocking / _STRONG_BLOCKING).clamp(max=1.5)


def _seams(start: Tensor, length: int) -> Tensor:
    """`[B, length]`: 1 on both sides of each block boundary."""
    place = (torch.arange(length, device=start.device) + (GRID + 1 - start.long()[:, None])) % GRID
    return (place < 2).to(start.dtype)
