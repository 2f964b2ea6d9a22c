"""The cells in tiles, so that their working set has a fixed size."""

from typing import Any, TypeVar

from torch import Tensor, nn

from vsr.methods.recurrent.tiled import part_of
from vsr.methods.yuv.chroma import ChromaCell, ChromaMemory
from vsr.methods.yuv.cues import ChromaCues, LumaCues
from vsr.methods.yuv.layout import Prediction
from vsr.methods.yuv.luma import LumaCell, LumaMemory, LumaStep
from vsr.ops.tiles import Area, areas, stitched

Pictures = TypeVar("Pictures", LumaCues, LumaMemory, Prediction, LumaStep, ChromaCues, ChromaMemory)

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

        margin = cell.network.halo + _ENLARGING_HALO
        return LumaStep._make(stitched(tiles, margin, step, half_features=True))


class TiledChroma(nn.Module):
    """The same for chroma, whose memory is small enough to be moved whole."""

    def __init__(self, cell: ChromaCell, blocks: int) -> None:
        super().__init__()
        self.cell, self.blocks, self.training = cell, blocks, cell.training

    def forward(
        self, cues: ChromaCues, luma: LumaStep, old: ChromaMemory
    ) -> tuple[Tensor, ChromaMemory, Tensor]:
        old = old.moved(luma.flow)
        luma = luma._replace(flow=None, hidden=luma.hidden[:, :0], resized=None)  # not read

        def step(area: Area) -> list[Tensor]:
            estimate, new, resized = self.cell(
                _parts(area, cues), _parts(area, luma), _parts(area, old)
            )
            return [estimate, *new, resized]

        tiles = areas((cues.frame.shape[-2], cues.frame.shape[-1]), self.blocks)
        estimate, *new, resized = stitched(tiles, self.cell.halo, step)
        return estimate, ChromaMemory(*new), resized


def _parts(area: Area, pictures: Pictures) -> Pictures:
    parts: list[Any] = [part_of(area, each) for each in pictures]
    return type(pictures)(*parts)
