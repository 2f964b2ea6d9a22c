"""Batches of single crops from a sliding pool of shots, for networks that have no memory."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from vsr.checks import all_whole, positive
from vsr.data.cache import Cache
from vsr.ops.measures.damage import Damage

_SHOT, _CROP = range(2)  # separate random streams


class Example(NamedTuple):
    """Frames `[T, C, H, W]` for a stage, the truth, and each frame's stacked `Damage`.

    All sizes are multiples of `grid`, and the damage's pixels are `damage_scale` times as fine.
    """

    frames: Tensor
    guide: Tensor
    truth: Tensor
    damage: Tensor

    @property
    def grid(self) -> tuple[int, int]:
        smallest = min(self[:3], key=lambda each: each.shape[-1])
        return smallest.shape[-2], smallest.shape[-1]

    @property
    def damage_scale(self) -> int:
        return 1


class PlanarExample(NamedTuple):
    """Damaged and true planes `[T, C, H, W]`, and the stacked `Damage` of each frame's luma."""

    luma: Tensor
    chroma: Tensor
    true_luma: Tensor
    true_chroma: Tensor
    damage: Tensor

    @property
    def grid(self) -> tuple[int, int]:
        return self.chroma.shape[-2], self.chroma.shape[-1]

    @property
    def damage_scale(self) -> int:
        return 2


Shot = TypeVar("Shot", Example, PlanarExample)


class CropSampler(Generic[Shot]):
    """Cuts `batch_size` crops of `frames` frames from what `make` gives, as one such example.

    A batch is a pure function of the seed and the step. `pool_size` shots are in use at a time, and
    about `reuse` crops are cut from each.
    """

    def __init__(
        self,
        make: Callable[[np.random.Generator], Shot],
        *,
        seed: int,
        batch_size: int,
        frames: int,
        crop: int,
        pool_size: int,
        reuse: float,
    ) -> None:
        all_whole(1, batch_size=batch_size, frames=frames, crop=crop, pool_size=pool_size)
        self.make: Callable[[np.random.Generator], Shot] = make
        self.seed, self.batch_size, self.frames = seed, batch_size, frames
        self.crop, self.pool_size, self.reuse = crop, pool_size, positive("reuse", reuse)
        #: Each training process draws its own samples.
        self.rank = 0
        self._shots: Cache[int, Shot] = Cache(self._make_shot, pool_size + batch_size)

    def sample(self, step: int) -> Shot:
        """The batch of one step. The frames of a crop follow each other along the first axis."""
        rng = np.random.default_rng([self.seed, self.rank, _CROP, step])
        numbers = int(step * self.batch_size / self.reuse) + rng.integers(
            self.pool_size, size=self.batch_size
        )
        crops = [self._cut(self._shots[int(number)], rng) for number in numbers]
        return type(crops[0])(*(torch.cat(parts).float() for parts in zip(*crops, strict=True)))

    def _make_shot(self, number: int) -> Shot:
        shot = self.make(np.random.default_rng([self.seed, self.rank, _SHOT, number]))
        return type(shot)(*(each.half() for each in shot))

    def _cut(self, shot: Shot, rng: np.random.Generator) -> Shot:
        top, left = (int(rng.integers(side - self.crop + 1)) for side in shot.grid)
        first = int(rng.integers(max(len(shot.damage) - self.frames, 0) + 1))
        times = [min(first + index, len(shot.damage) - 1) for index in range(self.frames)]
        flip_rows, flip_columns, transpose = rng.random(3) < 0.5
        axes = [axis for axis, flip in ((-2, flip_rows), (-1, flip_columns)) if flip]

        def cut(frames: Tensor) -> Tensor:
            factor = frames.shape[-1] // shot.grid[1]
            side = factor * self.crop
            crop = frames.narrow(-2, factor * top, side).narrow(-1, factor * left, side)
            return crop[times].flip(axes).mT if transpose else crop[times].flip(axes)

        fine = shot.damage_scale
        damage = Damage.of(shot.damage[times].float()).cropped(fine * top, fine * left)
        damage = damage.flipped(
            *(fine * self.crop if flip else None for flip in (flip_rows, flip_columns))
        )
        damage = damage.transposed() if transpose else damage
        return type(shot)._make([*map(cut, shot[:-1]), damage.stacked()])
