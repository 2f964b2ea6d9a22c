"""Tiles a causal method's whole step, since on large frames its warps and sums fill the memory."""

from torch import Tensor

from vsr.inference.memory.tiles import Area, areas, whole_for
from vsr.methods import Method, State
from vsr.methods.colour import as_luma
from vsr.methods.wrappers.wrapper import Wrapper
from vsr.ops.measures.damage import Damage, measure_damage

_ALIGNMENT = 16  # for strided layers and grids of patches
_FLOW_RESIZING_HALO = 2


class TiledStep(Wrapper):
    """`method` on tiles of about `side` squared pixels, with the result of running it whole.

    Flow is estimated on whole frames and the state stays whole. Each tile reads from both with a
    margin of the method's halo plus the farthest that any of its pixels has moved.
    """

    def __init__(self, method: Method, side: int) -> None:
        super().__init__(method, scale=method.scale, reach=0)
        self.side, self.takes_damage = side, method.takes_damage

    @staticmethod
    def suits(method: Method) -> bool:
        """Whether it is local, and takes one frame and one flow. Chains of flows reach too far."""
        single = (method.before, method.chunk, method.after) == (0, 1, 0)
        one_flow = method.flow_pairs(1) == [(0, -1)] and not method.flow_on_enlarged
        return method.halo is not None and single and one_flow

    def forward(
        self,
        frames: Tensor,
        flows: Tensor | None = None,
        state: State | None = None,
        damage: Tensor | None = None,
    ) -> tuple[Tensor, State]:
        assert flows is not None and self.halo is not None
        size = frames.shape[-2], frames.shape[-1]
        halo = self.halo + _FLOW_RESIZING_HALO
        if self.takes_damage and damage is None:  # each tile would measure its own
            damage = measure_damage(as_luma(frames)).stacked()
        wholes: list[Tensor] = []
        for own in areas(size, self.side**2, _ALIGNMENT):
            read = own.moved_from(flows, halo, _ALIGNMENT)
            part = state and tuple(_crop(each, read) for each in state)
            told = None if damage is None else Damage.of(damage).cropped(*read.corner).stacked()
            enlarged, part = self.inner.run(read.of(frames), read.of(flows), part, told)
            tiles, (height, width) = [enlarged[:, 0], *part], read.size
            if any(t.ndim != 4 or t.shape[-2] % height or t.shape[-1] % width for t in tiles):
                return self.inner.run(frames, flows, state, damage)  # this state is not a picture
            wholes = wholes or [whole_for(tile, read) for tile in tiles]
            for whole, tile in zip(wholes, tiles, strict=True):
                own.of(whole).copy_(own.within(read).of(tile))
        return wholes[0][:, None], tuple(wholes[1:])


def _crop(values: Tensor, area: Area) -> Tensor:
    """`area` of a part of the state, if that is a picture."""
    return values if values.ndim < 4 or values.shape[-1] % area.frame[1] else area.of(values)
