"""Examples for the crisp look: what a method makes of damaged frames, beside the truth."""

from collections.abc import Callable, Sequence

import numpy as np
from torch import Tensor

from vsr.data.batches.crops import Example
from vsr.data.batches.shots import Shot, to_float
from vsr.data.stages import Degrader
from vsr.data.synthetic.scenes import Scenes

#: Doubles frames `[T, 1, H, W]`, given each one's QP.
Restore = Callable[[Tensor, Sequence[float]], Tensor]


def restored_example(
    scenes: Scenes,
    degrader: Degrader,
    restore: Restore,
    rng: np.random.Generator,
    *,
    frames: int,
    side: int,
) -> Example:
    """The results for an input of at most `side` pixels, that input, and the truth."""
    shot = Shot(scenes.draw(rng, frames=frames, side=2 * side, scale=2), degrader, rng)
    small = to_float(shot.frames)
    results = restore(small, shot.quantisers)
    return Example(results, small, to_float(shot.truth), shot.damage.stacked())
