"""Examples for the same-size stage: a damaged plane, a method's result at x2, and the truth."""

from collections.abc import Callable, Sequence

import numpy as np

from vsr.data.batches.crops import Example
from vsr.data.batches.planar_shots import planar_example
from vsr.data.stages import Degrader
from vsr.data.synthetic.scenes import Scenes
from vsr.methods import Frames

#: Doubles the luma and chroma of one clip.
Double = Callable[[Frames], Frames]

_CHROMA_SHARE = 0.35


def same_size_example(
    scenes: Scenes,
    degrader: Degrader,
    methods: Sequence[Double],
    rng: np.random.Generator,
    *,
    frames: int,
    side: int,
) -> Example:
    """One plane of at most `side` pixels. `scenes` must be in colour, and `degrader` at scale 1."""
    of_chroma = rng.random() < _CHROMA_SHARE
    chroma_side = side if of_chroma else (side + 1) // 2
    shot = planar_example(scenes, degrader, rng, frames=frames, side=chroma_side, off_centre=False)
    double = methods[int(rng.integers(len(methods)))]
    doubled = double(Frames(shot.luma[None], shot.chroma[None], shot.damage[None]))
    if not of_chroma:
        return Example(doubled.luma[0], shot.luma, shot.true_luma, shot.damage)
    assert doubled.chroma is not None
    plane = [int(rng.integers(2))]
    planes = doubled.chroma[0], shot.chroma, shot.true_chroma
    return Example._make([*(each[:, plane] for each in planes), shot.damage])
