"""Cuts the crops of a whole batch at once, on the device that trains.

A shot goes up once and is cut dozens of times, so a GPU receives far fewer bytes than its batches
hold. The number of operations does not grow with the batch: a crop is only a view until it is
stacked.
"""

import weakref
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vsr.ops.measures.damage import Damage

Array: TypeAlias = NDArray[Any] | Tensor


class Orientation(NamedTuple):
    """How a crop is turned. The flips come first."""

    flip_rows: bool
    flip_columns: bool
    transpose: bool

    @classmethod
    def draw(cls, rng: np.random.Generator, turned_share: float) -> "Orientation":
        """Any of the eight for `turned_share` of the draws, and upright for the rest."""
        turned = turned_share >= 1 or rng.random() < turned_share
        return cls(*((rng.random(3) < 0.5) & turned).tolist())

    def of(self, planes: NDArray[Any], *, flow: bool = False) -> NDArray[Any]:
        """A turned view of `[..., H, W]`. Transposing a `flow` also exchanges its two channels."""
        flipped = np.flip(planes, tuple(self.axes(flow=flow)))
        return flipped.swapaxes(-1, -2) if self.transpose else flipped

    def axes(self, *, flow: bool) -> list[int]:
        """Those that are reversed."""
        flips = {-2: self.flip_rows, -1: self.flip_columns, -3: flow and self.transpose}
        return [axis for axis, flip in flips.items() if flip]


class Cutter:
    """Holds arrays on `device` for as long as their originals live, up to `room` bytes.

    The crops of any others are cut on the host.
    """

    def __init__(self, device: torch.device | str = "cpu", room: int = 0) -> None:
        self.device, self.room = torch.device(device), room
        self._held: dict[int, Tensor] = {}

    def __reduce__(self) -> tuple[type["Cutter"], tuple[()]]:
        return Cutter, ()  # another process has neither the device nor the arrays

    def held(self, array: Array) -> Array:
        """A copy of `array` on the device, or `array` itself if there is no room."""
        if id(array) not in self._held and array.nbytes <= self.room:
            self.room -= array.nbytes
            self._held[id(array)] = self.sent(array, copy=True)
            weakref.finalize(array, self._release, id(array))
        return self._held.get(id(array), array)

    def sent(self, array: Array, *, copy: bool = False) -> Tensor:
        """`array` on the device."""
        tensor = torch.as_tensor(array)
        if tensor.is_cpu and self.device.type == "cuda":
            tensor = tensor.pin_memory()  # from other memory, the copy waits for the running step
        return tensor.to(self.device, non_blocking=True, copy=copy)

    def stack(
        self, rows: Sequence[Sequence[Array]], turns: Sequence[Orientation], *, flow: bool = False
    ) -> Tensor:
        """Each row's `T` crops `[..., H, W]`, turned, as `[B, T, ..., H, W]`."""
        if all(isinstance(crop, np.ndarray) for row in rows for crop in row):
            # NumPy's flips are views, so on the host it is twice as fast.
            own = [turn.of(np.array(row), flow=flow) for row, turn in zip(rows, turns, strict=True)]
            return self.sent(np.array(own))
        alike = defaultdict(list)
        for row, turn in enumerate(turns):
            alike[turn].append(row)
        turned: dict[int, Tensor] = {}
        for turn, members in alike.items():
            crops = torch.stack([self.sent(crop) for row in members for crop in rows[row]])
            crops = crops.flip(axes) if (axes := turn.axes(flow=flow)) else crops
            crops = crops.mT if turn.transpose else crops
            turned.update(zip(members, crops.unflatten(0, (len(members), -1)), strict=True))
        return torch.stack([turned[row] for row in range(len(rows))]).contiguous()

    def _release(self, key: int) -> None:
        self.room += self._held.pop(key).nbytes


def damage_of_crops(
    whole: Tensor, corners: Tensor, size: Sequence[int], turns: Sequence[Orientation]
) -> Tensor:
    """The stacked damage `[B, T, N]` of crops of `size`, whose tops and lefts are `[B, T, 2]`."""
    flip_rows, flip_columns, transpose = torch.tensor(turns).T[..., None, None]
    damage = Damage.of(whole).cropped(*corners.unbind(-1)).stacked()
    damage = Damage.of(damage).flipped(size[0], None).stacked().where(flip_rows, damage)
    damage = Damage.of(damage).flipped(None, size[1]).stacked().where(flip_columns, damage)
    return Damage.of(damage).transposed().stacked().where(transpose, damage)
