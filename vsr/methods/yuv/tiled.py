"""Luma's cell in tiles, so that its working set has a fixed size."""

from typing import Any, TypeVar

from torch import Tensor, nn

from vsr.methods.recurrent.tiled import part_of
from vsr.methods.yuv.cues import LumaCues
from vsr.methods.yuv.layout import Prediction
from vsr.methods.yuv.luma import LumaCell, LumaMemory, LumaStep
from vsr.ops.tiles import Area, areas, stitched

Pictures = TypeVar("Pictures", LumaCues, LumaMemory, Prediction)

_ENLARGING_HALO = 1


class TiledLuma(nn.Module):
    """`cell` on tiles of about `blocks` at most, with the result of running it whole.

    Only gathering the network's inputs needs a margin that grows with the motion.
    """

    def __init__(self, cell: LumaCell, blocks: int) -> None:
        super().__init__()
        self.cell, self.blocks, self.training = cell, blocks, cell.training

    def start(self, frame: Tensor) -> LumaMemory:
        return self.cell.start(frame)

    def forward(
        self, cues: LumaCues, flow: Tensor | None, old: LumaMemory, activity: Tensor | None
    ) -> LumaStep:
        cell = self.cell
        tiles = areas((cues.contrast.shape[-2], cues.contrast.shape[-1]), self.blocks)
        if len(tiles) == 1:
            return cell(cues, flow, old, activity)

        def step(near: Area) -> list[Tensor | None]:
            halo = cell.gather_halo
            far = near.widened(halo) if flow is None else near.warped_from(flow, halo)
            seen, memory, inner = _parts(far, cues), _parts(far, old), near.within(far)
            prediction, features = cell.gather(
                seen, part_of(far, flow), memory, activity is not None
            )
            cut = _parts(inner, seen), _parts(inner, prediction), _parts(inner, memory)
            features = inner.cut_from(features)
            del seen, memory, prediction  # the network can use their memory
            return list(cell.update(*cut, features, part_of(near, activity)))

        return LumaStep._make(stitched(tiles, cell.network.halo + _ENLARGING_HALO, step))


def _parts(area: Area, pictures: Pictures) -> Pictures:
    parts: list[Any] = [part_of(area, each) for each in pictures]
    return type(pictures)(*parts)
