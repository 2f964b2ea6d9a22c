"""What the cells are shown of a window's frames. None of it depends on the state.

A GPU therefore makes it for all the frames at once.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from vsr.methods.finishing.chroma_layout import GREY
from vsr.methods.recurrent import conditioning
from vsr.methods.recurrent.conditioning import FINE_EDGE_GAIN, WIDE_EDGE_GAIN
from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import GRID, Damage

#: How far the cues look, in blocks.
HALO = 6
BLOCK_MEAN = Degradation.resizing(2, "box")
NEAR = Degradation.local_mean(3)
_FINE_QP, _COARSE_QP = 20, 30


class LumaCues(NamedTuple):
    frame: Tensor  # [B, 1, H, W]
    planes: Tensor  # [B, LUMA_CUES, H, W]
    contrast: Tensor  # [B, 1, h, w]
    structure: Tensor  # [B, 1, h, w]: 0 where the frame is flat


class ChromaCues(NamedTuple):
    frame: Tensor  # [B, 2, h, w]
    fine: Tensor  # edges
    wide: Tensor
    others: Tensor  # [B, 9, h, w]: the colour, the damage and the grid
    structure: Tensor  # [B, 2, h, w]


def as_shown(damage: Damage) -> Damage:
    """A finely coded field's grid is hidden, or the texture on it would be smoothed away."""
    fine = ((_COARSE_QP - damage.quantiser) / (_COARSE_QP - _FINE_QP)).clamp(0, 1)
    hidden = fine * damage.is_field * damage.quantiser.sign()
    return conditioning.as_seen(
        damage._replace(blocking=damage.blocking * (1 - hidden)), blind=True
    )


def luma_cues(frame: Tensor, damage: Damage) -> LumaCues:
    """Of `[B, 1, H, W]` with even sides. `damage` is `as_shown`."""
    fine, mean = FINE_EDGE_GAIN * (frame - NEAR(frame)), BLOCK_MEAN(frame)
    contrast = NEAR(BLOCK_MEAN(fine.abs())) / FINE_EDGE_GAIN
    rows, columns = conditioning.grid_seams(damage, *frame.shape[-2:])
    # These change slowly or not at all, so a block's four pixels carry one each.
    levels = (_plane(each, mean) for each in conditioning.damage_levels(damage)[:3])
    of_block = torch.cat([WIDE_EDGE_GAIN * (mean - NEAR(mean)), *levels], 1)
    grid = (rows[:, :, None] + columns[:, None])[:, None]
    planes = torch.cat([fine, grid, functional.pixel_shuffle(of_block, 2)], 1)
    return LumaCues(frame, planes, contrast, conditioning.structure_from(contrast))


def chroma_cues(frame: Tensor, damage: Damage) -> ChromaCues:
    """Of `[B, 2, h, w]`, whose luma has `damage`."""
    fine, wide = conditioning.edges_of(frame)
    levels = [*conditioning.damage_levels(damage), damage.noise_stated, damage.is_field]
    # Every other seam of luma's grid is one of chroma's, but a crop does not say which.
    down, across = (
        _seams(start, side)
        for start, side in zip((damage.grid_row, damage.grid_column), frame.shape[-2:], strict=True)
    )
    grid = _plane(levels[3], frame) * (down[:, None, :, None] + across[:, None, None])
    told = torch.cat([4 * (frame - GREY), *(_plane(each, frame) for each in levels), grid], 1)
    return ChromaCues(frame, fine, wide, told, conditioning.structure_of(fine))


def _plane(level: Tensor, like: Tensor) -> Tensor:
    return level.view(-1, 1, 1, 1).expand(-1, 1, *like.shape[-2:])


def _seams(start: Tensor, blocks: int) -> Tensor:
    """`[B, blocks]`: 1 where a block is beside a seam of the grid."""
    place = (2 * torch.arange(blocks, device=start.device) + (GRID + 2 - start[:, None])) % GRID
    return (place < 4).to(start.dtype)
