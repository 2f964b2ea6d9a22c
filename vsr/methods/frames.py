"""The one value that carries a window's planes, and what is known of them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor

from vsr.methods.colour import from_ycbcr, to_ycbcr
from vsr.ops.measures.damage import Damage
from vsr.ops.tiles import Area


class Frames(NamedTuple):
    """Planes in 0..1, for `B` clips of `T` frames."""

    #: `[B, T, 1, H, W]`.
    luma: Tensor
    #: `[B, T, 2, h, w]`, sited as the method's `chroma_siting` says. None is grey.
    chroma: Tensor | None = None
    #: Each frame's stacked `Damage`, `[B, T, N]`. None if nothing is known.
    damage: Tensor | None = None

    @classmethod
    def of(cls, pixels: Tensor, damage: Tensor | None = None) -> Self:
        """From `[B, T, C, H, W]` of luma, or of full-range RGB, which becomes BT.601."""
        if pixels.shape[-3] != 3:
            return cls(pixels, None, damage)
        luma, chroma = to_ycbcr(pixels).split([1, 2], -3)
        return cls(luma, chroma, damage)

    def pixels(self, channels: int) -> Tensor:
        """The inverse of `of`: one channel of luma, or three of RGB."""
        if channels == 1:
            return self.luma
        assert self.chroma is not None
        return from_ycbcr(torch.cat([self.luma, self.chroma], -3))

    @classmethod
    def joined(cls, parts: Sequence["Frames"]) -> Self:
        """One after the other in time. A lone part is not copied."""
        if len(parts) == 1:
            return cls(*parts[0])
        return cls._make(
            None if each[0] is None else torch.cat(each, 1) for each in zip(*parts, strict=True)
        )

    def split(self) -> list["Frames"]:
        """Each frame on its own."""
        return [
            Frames._make(None if each is None else each[:, time : time + 1] for each in self)
            for time in range(self.luma.shape[1])
        ]

    def with_planes(self, change: Callable[[Tensor], Tensor]) -> Self:
        """With the same change made to luma and to chroma."""
        chroma = None if self.chroma is None else change(self.chroma)
        return self._replace(luma=change(self.luma), chroma=chroma)

    def cropped(self, area: Area) -> Self:
        """That part of each frame. `area` may count chroma's samples or luma's."""
        part = self.with_planes(
            lambda planes: area.cut_from(planes.flatten(0, 1)).unflatten(0, planes.shape[:2])
        )
        if self.damage is None:
            return part
        top, left = (side * self.luma.shape[-1] // area.frame[1] for side in area.corner)
        return part._replace(damage=Damage.of(self.damage).cropped(top, left).stacked())
