"""The producer for a method that enlarges one frame's luma and chroma together."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import torch
from torch import Tensor

from vsr.inference.changes import changed_areas
from vsr.inference.finishing import Finisher, FinishingPlan, centred_chroma
from vsr.inference.memory.allocator import keep_freed_memory_for
from vsr.inference.memory.guards import guarded_networks, tile_pixels
from vsr.inference.memory.tiles import Area, areas, pieced_together
from vsr.inference.transfers import upload
from vsr.jobs.producing.pieces import Piece, PieceFrame
from vsr.jobs.producing.producers import Lumas, Producer
from vsr.media.picture import Picture
from vsr.methods.contract import Planar, even_sided
from vsr.ops.cpu.support.parallel import overlapped
from vsr.ops.measures.damage import Damage, measure_damage

_FRAMES_AT_ONCE = 3
Results = list[Tensor | None]  # luma and chroma


class _Planes(NamedTuple):
    """A frame as the method takes it. Luma's sides are even."""

    frame: PieceFrame
    luma: Tensor
    chroma: Tensor
    damage: Damage
    #: The parts, in chroma samples, that need enlarging again. None for the whole frame.
    changed: list[Area] | None


class PlanarUpscaler(Producer):
    """Runs `method`, which is on the CPU, on what has changed since the frame before."""

    finisher: Finisher

    def __init__(
        self,
        method: Planar,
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

    def lumas(self, piece: Piece) -> Lumas:
        def unless_partial(planes: _Planes) -> tuple[_Planes, Results | None]:
            return planes, self._enlarged(planes, []) if planes.changed is None else None

        last: Results = []
        with closing(overlapped(unless_partial, self._prepared(piece), _FRAMES_AT_ONCE)) as frames:
            for planes, whole in frames:
                luma, chroma = last = whole or self._enlarged(planes, last)
                assert luma is not None and chroma is not None
                picture = planes.frame.picture
                height, width = (self.method.scale * side for side in picture.size)
                finished = self.finisher.finished_luma(luma[0, :, :height, :width], picture)
                yield planes.frame, finished, chroma[0]

    def _prepared(self, piece: Piece) -> Iterator[_Planes]:
        previous: Picture | None = None
        for frame in piece.frames:
            picture, (height, width) = frame.picture, frame.picture.size
            keep_freed_memory_for(height * width)
            luma = upload(torch.from_numpy(picture.unit_luma()), self.device)[None]
            damage = measure_damage(luma, self.finisher.quantiser_of(picture))
            chroma = centred_chroma(picture, self.device)[None]
            grid = chroma.shape[-2], chroma.shape[-1]
            changed = changed_areas(picture, previous, grid, self.halo) if previous else None
            told = self.finisher.finishing.strengths.told(damage)
            yield _Planes(frame, even_sided(luma), chroma, told, changed)
            previous = picture

    @torch.no_grad()
    def _enlarged(self, planes: _Planes, last: Results) -> Results:
        def enlarge(area: Area) -> tuple[Tensor, Tensor]:
            damage = planes.damage.cropped(*(2 * side for side in area.corner))
            parts = area.cut_from(planes.luma), area.cut_from(planes.chroma)
            return self.method.enlarge_planes(*parts, damage)

        grid = planes.chroma.shape[-2], planes.chroma.shape[-1]
        tiles = areas(grid, tile_pixels(grid, self.device) // 2)
        if planes.changed is None:
            return pieced_together(tiles, self.halo, enlarge)
        if not planes.changed:
            return last
        parts = (area.overlap(tile) for area in planes.changed for tile in tiles)
        return pieced_together(list(filter(None, parts)), self.halo, enlarge, over=last)
