"""Tiles a causal method's whole step, since on large frames its warps and sums fill the memory."""

from functools import partial

from torch import Tensor

from vsr.methods import Frames, Method, State
from vsr.methods.wrappers.wrapper import Wrapper
from vsr.ops.measures.damage import measure_damage
from vsr.ops.tiles import Area, areas, stitched

_ALIGNMENT = 16  # for strided layers and grids of patches
_FLOW_RESIZING_HALO = 2


class _NoPicture(Exception):
    """A part of the state does not cover the frame, so it cannot be stitched."""


class TiledStep(Wrapper):
    """`method` on tiles of about `side` squared pixels, with the result of running it whole.

    Flow is estimated on whole frames and the state stays whole. Each tile reads from both with a
    margin of the method's halo plus the farthest that any of its pixels has moved.
    """

    def __init__(self, method: Method, side: int) -> None:
        super().__init__(method, scale=method.scale, reach=0)
        self.side = side

    @staticmethod
    def suits(method: Method) -> bool:
        """Whether it is local, and takes one frame and one flow. Chains of flows reach too far."""
        single = (method.before, method.chunk, method.after) == (0, 1, 0)
        one_flow = method.flow_pairs(1) == [(0, -1)] and not method.flow_on_enlarged
        return method.halo is not None and single and one_flow

    def step(
        self, frames: Frames, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Frames, State]:
        assert flows is not None and self.halo is not None
        if self.takes_damage and frames.damage is None:  # each tile would measure its own
            frames = frames._replace(damage=measure_damage(frames.luma).stacked())

        def step(area: Area) -> list[Tensor | None]:
            part = state and tuple(_crop(each, area) for each in state)
            enlarged, part = self.inner.step(frames.cropped(area), area.of(flows), part)
            height, width = area.size
            if any(t.ndim != 4 or t.shape[-2] % height or t.shape[-1] % width for t in part):
                raise _NoPicture
            return [*enlarged.with_planes(lambda planes: planes[:, 0])[:2], *part]

        halo = self.halo + _FLOW_RESIZING_HALO
        read = partial(Area.moved_from, flow=flows, halo=halo, alignment=_ALIGNMENT)
        tiles = areas((frames.luma.shape[-2], frames.luma.shape[-1]), self.side**2, _ALIGNMENT)
        try:
            luma, chroma, *parts = stitched(tiles, read, step)
        except _NoPicture:
            return self.inner.step(frames, flows, state)
        return Frames(luma, chroma).with_planes(lambda planes: planes[:, None]), tuple(parts)


def _crop(values: Tensor, area: Area) -> Tensor:
    """`area` of a part of the state, if that is a picture."""
    return values if values.ndim < 4 or values.shape[-1] % area.frame[1] else area.of(values)
