"""The producer for a light method whose frames do not depend on each other."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import torch
from torch import Tensor

from vsr.inference.changes import changed_areas
from vsr.inference.devices import is_thread_safe
from vsr.inference.finishing import Finisher, FinishingPlan
from vsr.inference.memory.allocator import keep_freed_memory_for
from vsr.inference.memory.guards import guarded_networks, tile_pixels
from vsr.inference.streaming import assessed
from vsr.jobs.producing.composing import Enlarged
from vsr.jobs.producing.pieces import Piece, PieceFrame
from vsr.jobs.producing.planes import frames_of
from vsr.jobs.producing.producers import Producer, Results
from vsr.media.picture import Picture
from vsr.methods import Frames, Method
from vsr.methods.contract import even_sided
from vsr.ops.cpu.support.parallel import overlapped
from vsr.ops.tiles import Area, areas, stitched

_FRAMES_AT_ONCE = 3
Planes = list[Tensor | None]  # luma and chroma


class _Prepared(NamedTuple):
    frame: PieceFrame
    #: Luma's sides are even.
    planes: Frames
    #: The parts, in 2x2 blocks, that need enlarging again. None for the whole frame.
    changed: list[Area] | None


class FrameByFrame(Producer):
    """Runs `method`, which is on the CPU, on what has changed since the frame before."""

    finisher: Finisher

    def __init__(
        self,
        method: Method,
        device: torch.device,
        *,
        tile: int | None,
        compile: bool,
        finishing: FinishingPlan,
    ) -> None:
        assert method.halo is not None
        self.method = guarded_networks(method, device, tile, compile=compile)
        self.device, self.finisher = device, Finisher(finishing, device, tile)
        self.halo = -(-method.halo // 2)

    def enlarged(self, piece: Piece) -> Results:
        def unless_partial(each: _Prepared) -> tuple[_Prepared, Planes | None]:
            return each, self._stepped(each, []) if each.changed is None else None

        last: Planes = []
        at_once = _FRAMES_AT_ONCE if is_thread_safe(self.device) else 1
        with closing(overlapped(unless_partial, self._prepared(piece), at_once)) as frames:
            for each, whole in frames:
                luma, chroma = last = whole or self._stepped(each, last)
                assert luma is not None
                picture = each.frame.picture
                height, width = (self.method.scale * side for side in picture.size)
                finished = self.finisher.finished_luma(luma[..., :height, :width], [picture])[0]
                own = None if chroma is None else chroma[0]
                yield Enlarged(finished, picture, each.frame.number, own)

    def _prepared(self, piece: Piece) -> Iterator[_Prepared]:
        previous, plan = None, self.finisher.finishing
        form = self.method, plan.matrix, self.device
        for frame in piece.frames:
            picture: Picture = frame.picture
            keep_freed_memory_for(picture.luma.size)
            quantiser = self.finisher.quantiser_of(picture)
            aligned = self.finisher.aligned(picture)
            planes = frames_of(aligned, quantiser, *form)
            planes = assessed(planes, plan.conditioning)
            planes = planes._replace(luma=even_sided(planes.luma[0])[None])
            changed = previous and changed_areas(picture, previous, _blocks(planes), self.halo)
            yield _Prepared(frame, planes, changed)
            previous = picture

    @torch.no_grad()
    def _stepped(self, each: _Prepared, last: Planes) -> Planes:
        def step(area: Area) -> Planes:
            enlarged, _ = self.method.step(each.planes.cropped(area))
            return list(enlarged.with_planes(lambda planes: planes[0])[:2])

        grid = _blocks(each.planes)
        tiles = areas(grid, tile_pixels(grid, self.device) // 2)
        if each.changed is None:
            return stitched(tiles, self.halo, step)
        if not each.changed:
            return last
        parts = (area.overlap(tile) for area in each.changed for tile in tiles)
        return stitched(list(filter(None, parts)), self.halo, step, over=last)


def _blocks(planes: Frames) -> tuple[int, int]:
    return planes.luma.shape[-2] // 2, planes.luma.shape[-1] // 2
