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


def edges_of(frame: Tensor) -> tuple[Tensor, Tensor]:
    """The frame less its 3x3 mean, and less its 7x7 mean. Neither shows its brightness."""
    return FINE_EDGE_GAIN * (frame - _NEAR(frame)), WIDE_EDGE_GAIN * (frame - _WIDE(frame))


def structure_of(fine_edges: Tensor) -> Tensor:
    """0 where the frame is flat, and 1 wherever it holds anything at all.

    It multiplies all that a network adds, so no weights can disturb a flat area.
    """
    return (_WIDE(fine_edges.abs()) / (FINE_EDGE_GAIN * _FAINTEST) - _ROUNDING).clamp(0, 1)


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
    """`[B, H]` and `[B, W]`, whose sum is the plane of the grid."""
    strength = _blocking(damage)[:, None]
    return strength * _seams(damage.grid_row, height), strength * _seams(damage.grid_column, width)


def _blocking(damage: Damage) -> Tensor:
    return (damage.blocking / _STRONG_BLOCKING).clamp(max=1.5)


def _seams(start: Tensor, length: int) -> Tensor:
    """`[B, length]`: 1 on both sides of each block boundary."""
    place = (torch.arange(length, device=start.device) + (GRID + 1 - start.long()[:, None])) % GRID
    return (place < 2).to(start.dtype)
