"""A recurrent model's cell and refiner in tiles, so that their working set has a fixed size."""

import math
from typing import Any

from torch import Tensor, nn

from vsr.methods.recurrent.cell import Cell
from vsr.methods.recurrent.conditioning import EDGE_HALO
from vsr.methods.recurrent.refiner import Refiner
from vsr.methods.recurrent.restoring import RestoringCell
from vsr.methods.recurrent.state import Memory
from vsr.ops.measures.damage import Damage
from vsr.ops.tiles import Area, areas, stitched

_ENLARGING_HALO = 2


class TiledCell(nn.Module):
    """`cell` on tiles of about `pixels` at most, with the result of running it whole.

    Only gathering the network's inputs needs a margin that grows with the motion. The network
    itself, which is most of the work, gets a narrow one.
    """

    def __init__(self, cell: Cell | RestoringCell, pixels: int) -> None:
        super().__init__()
        self.cell, self.pixels, self.training = cell, pixels, cell.training

    def start(self, frame: Tensor) -> Memory:
        return self.cell.start(frame)

    def forward(
        self, frame: Tensor, flow: Tensor, old: Memory, activity: Tensor | None, *damage: Damage
    ) -> tuple[Memory, Tensor | None]:
        size = frame.shape[-2], frame.shape[-1]
        if math.prod(size) <= self.pixels:
            return self.cell(frame, flow, old, activity, *damage)

        def step(near: Area) -> list[Tensor | None]:
            far = near.warped_from(flow, self.cell.gather_halo)
            told = [each.cropped(*far.corner) for each in damage]
            gathered = self.cell.gather(
                far.cut_from(frame),
                far.cut_from(flow),
                Memory._make(part_of(far, each) for each in old),
                activity is not None,
                *told,
            )
            inputs: list[Any] = [part_of(near.within(far), each) for each in gathered]
            del gathered  # the network can use its memory
            new, propagated = self.cell.update(
                near.cut_from(frame),
                Memory._make(part_of(near, each) for each in old),
                part_of(near, activity),
                *inputs,
            )
            return [*new, propagated]

        margin = self.cell.trunk.halo + _ENLARGING_HALO
        *new, propagated = stitched(areas(size, self.pixels), margin, step, half_features=True)
        return Memory._make(new), propagated


class TiledRefiner(nn.Module):
    """`refiner` on tiles of about `pixels` at most, with the result of running it whole."""

    def __init__(self, refiner: Refiner, pixels: int) -> None:
        super().__init__()
        self.refiner, self.pixels = refiner, pixels

    def forward(self, frame: Tensor, past: Tensor, future: Tensor) -> Tensor:
        def refine(area: Area) -> list[Tensor]:
            turned = area.upside_down().cut_from(future)
            return [self.refiner(area.cut_from(frame), area.cut_from(past), turned)]

        tiles = areas((frame.shape[-2], frame.shape[-1]), self.pixels)
        return stitched(tiles, self.refiner.halo + EDGE_HALO, refine)[0]


def part_of(area: Area, pictures: Tensor | None) -> Tensor | None:
    """`area.cut_from`, for pictures that a model may lack."""
    return None if pictures is None else area.cut_from(pictures)
