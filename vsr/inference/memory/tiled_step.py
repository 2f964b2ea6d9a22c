"""Tiles a causal method's whole step, since on large frames its warps and sums fill the memory."""

import math
from collections.abc import Sequence
from itertools import product

from torch import Tensor

from vsr.inference.memory.tiling import empty_like_tile, scaled, spans
from vsr.methods import Method, State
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
            damage = measure_damage(frames).stacked()
        wholes: list[Tensor] = []
        for own in product(*(spans(length, self.side, _ALIGNMENT) for length in size)):
            moved = float(_crop(flows, _widened(own, halo, size), size).abs().max())
            read = _widened(own, halo + math.ceil(moved), size)
            part = state and tuple(_crop(each, read, size) for each in state)
            told = None
            if damage is not None:
                told = Damage.of(damage).cropped(read[0].start, read[1].start).stacked()
            window = _crop(frames, read, size), _crop(flows, read, size)
            enlarged, part = self.inner.run(*window, part, told)
            read_size = read[0].stop - read[0].start, read[1].stop - read[1].start
            within = [scaled(a, 1, b.start) for a, b in zip(own, read, strict=True)]
            for index, tile in enumerate([enlarged[:, 0], *part]):
                if tile.ndim != 4 or tile.shape[-1] % read_size[1] or tile.shape[-2] % read_size[0]:
                    return self.inner.run(
                        frames, flows, state, damage
                    )  # this state is not a picture
                if index == len(wholes):
                    scale = tile.shape[-1] // read_size[1]
                    wholes.append(empty_like_tile(tile, size[0] * scale, size[1] * scale))
                _crop(wholes[index], own, size).copy_(_crop(tile, within, read_size))
        return wholes[0][:, None], tuple(wholes[1:])


def _widened(area: Sequence[slice], margin: int, size: tuple[int, int]) -> list[slice]:
    margin += -margin % _ALIGNMENT
    return [
        slice(max(span.start - margin, 0), min(span.stop + margin, length))
        for span, length in zip(area, size, strict=True)
    ]


def _crop(values: Tensor, area: Sequence[slice], size: tuple[int, int]) -> Tensor:
    """`area` of a picture of `size`, from `values` that cover it at some whole scale."""
    scale, remainder = divmod(values.shape[-1], size[1])
    if values.ndim < 4 or remainder:
        return values
    return values[..., scaled(area[0], scale), scaled(area[1], scale)]
