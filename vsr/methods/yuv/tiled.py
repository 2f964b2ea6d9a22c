"""The cells in tiles, so that their working set has a fixed size."""

from typing import Any, TypeVar

from torch import Tensor, nn

from vsr.methods.recurrent.tiled import part_of
from vsr.methods.yuv.chroma import ChromaCell, ChromaMemory, Guide
from vsr.methods.yuv.cues import ChromaCues, LumaCues
from vsr.methods.yuv.layout import Future, Prediction
from vsr.methods.yuv.luma import LumaCell, LumaMemory, LumaStep
from vsr.ops.tiles import Area, areas, stitched

Pictures = TypeVar(
    "Pictures", LumaCues, LumaMemory, Prediction, Future, Guide, ChromaCues, ChromaMemory
)

_ENLARGING_HALO = 2  # of the frame before the network, and of its result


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
        self,
        cues: LumaCues,
        flow: Tensor,
        old: LumaMemory,
        activity: Tensor | None,
        future: Future | None = None,
    ) -> LumaStep:
        cell = self.cell
        tiles = areas((flow.shape[-2], flow.shape[-1]), self.blocks)
        if len(tiles) == 1:
            return cell(cues, flow, old, activity, future)

        def step(near: Area) -> list[Tensor | None]:
            far = near.warped_from(flow, cell.gather_halo)
            seen, memory, inner = _parts(far, cues), _parts(far, old), near.within(far)
            prediction, features = cell.gather(
                seen, far.cut_from(flow), memory, activity is not None
            )
            cut = _parts(inner, seen), _parts(inner, prediction), _parts(inner, memory)
            features = inner.cut_from(features)
            del seen, memory, prediction  # the network can use their memory
            ahead = future and _parts(near, future)
            return list(cell.update(*cut, features, part_of(near, activity), ahead))

        margin = cell.network.halo + _ENLARGING_HALO
        return LumaStep._make(stitched(tiles, margin, step, half_features=True))


class TiledChroma(nn.Module):
    """The same for chroma, whose memory is small enough to be moved whole."""

    def __init__(self, cell: ChromaCell, blocks: int) -> None:
        super().__init__()
        self.cell, self.blocks, self.training = cell, blocks, cell.training

    def forward(
        self, cues: ChromaCues, luma: Guide, flow: Tensor, old: ChromaMemory
    ) -> tuple[Tensor, ChromaMemory, Tensor]:
        tiles = areas((flow.shape[-2], flow.shape[-1]), self.blocks)
        if len(tiles) == 1:
            return self.cell(cues, luma, flow, old)
        old = old.moved(flow)

        def step(area: Area) -> list[Tensor]:
            estimate, new, resized = self.cell.update(
                _parts(area, cues), _parts(area, luma), _parts(area, old)
            )
            return [estimate, *new, resized]

        estimate, *new, resized = stitched(tiles, self.cell.halo, step)
        return estimate, ChromaMemory(*new), resized


def _parts(area: Area, pictures: Pictures) -> Pictures:
    parts: list[Any] = [part_of(area, each) for each in pictures]
    return type(pictures)(*parts)
