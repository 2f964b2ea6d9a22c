"""Batches of single crops from a sliding pool of shots, for the stages that follow a method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from vsr.checks import all_whole, positive
from vsr.data.cache import Cache
from vsr.ops.measures.damage import Damage

_SHOT, _CROP = range(2)  # separate random streams


class Example(NamedTuple):
    """Frames `[T, C, H, W]` for a stage, the truth, and each frame's stacked `Damage`.

    The damage's grid is in the pixels of `grid`, which all other sizes are multiples of.
    """

    frames: Tensor
    guide: Tensor
    truth: Tensor
    damage: Tensor

    @property
    def grid(self) -> tuple[int, int]:
        smallest = min(self[:3], key=lambda each: each.shape[-1])
        return smallest.shape[-2], smallest.shape[-1]


class CropSampler:
    """Cuts `batch_size` crops of `frames` frames from what `make` gives, as one `Example`.

    A batch is a pure function of the seed and the step. `pool_size` shots are in use at a time, and
    about `reuse` crops are cut from each.
    """

    def __init__(
        self,
        make: Callable[[np.random.Generator], Example],
        *,
        seed: int,
        batch_size: int,
        frames: int,
        crop: int,
        pool_size: int,
        reuse: float,
    ) -> None:
        all_whole(1, batch_size=batch_size, frames=frames, crop=crop, pool_size=pool_size)
        self.make, self.seed, self.batch_size, self.frames = make, seed, batch_size, frames
        self.crop, self.pool_size, self.reuse = crop, pool_size, positive("reuse", reuse)
        #: Each training process draws its own samples.
        self.rank = 0
        self._shots = Cache(self._make_shot, pool_size + batch_size)

    def sample(self, step: int) -> Example:
        """The batch of one step. The frames of a crop follow each other along the first axis."""
        rng = np.random.default_rng([self.seed, self.rank, _CROP, step])
        numbers = int(step * self.batch_size / self.reuse) + rng.integers(
            self.pool_size, size=self.batch_size
        )
        crops = [self._cut(self._shots[int(number)], rng) for number in numbers]
        return Example(*(torch.cat(parts).float() for parts in zip(*crops, strict=True)))

    def _make_shot(self, number: int) -> Example:
        shot = self.make(np.random.default_rng([self.seed, self.rank, _SHOT, number]))
        return Example(*(each.half() for each in shot))

    def _cut(self, shot: Example, rng: np.random.Generator) -> Example:
        top, left = (int(rng.integers(side - self.crop + 1)) for side in shot.grid)
        first = int(rng.integers(max(len(shot.frames) - self.frames, 0) + 1))
        times = [min(first + index, len(shot.frames) - 1) for index in range(self.frames)]
        flip_rows, flip_columns, transpose = rng.random(3) < 0.5
        axes = [axis for axis, flip in ((-2, flip_rows), (-1, flip_columns)) if flip]

        def cut(frames: Tensor) -> Tensor:
            factor = frames.shape[-1] // shot.grid[1]
            side = factor * self.crop
            crop = frames.narrow(-2, factor * top, side).narrow(-1, factor * left, side)
            return crop[times].flip(axes).mT if transpose else crop[times].flip(axes)

        damage = Damage.of(shot.damage[times].float()).cropped(top, left)
        damage = damage.flipped(
            *(self.crop if flip else None for flip in (flip_rows, flip_columns))
        )
        damage = damage.transposed() if transpose else damage
        return Example(cut(shot.frames), cut(shot.guide), cut(shot.truth), damage.stacked())
