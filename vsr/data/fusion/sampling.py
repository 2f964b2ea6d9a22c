"""Training batches for fusion, as a pure function of the seed and the step.

Coding a clip and enlarging its copies cost more than a training step, so examples are reused from
a pool that slides forward. Each step takes some of their copies, as a user might have them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from vsr.data.batches.shots import to_float
from vsr.data.cache import Cache
from vsr.data.fusion.copies import X265, coded_copy
from vsr.data.synthetic.scenes import Scenes
from vsr.errors import SettingError
from vsr.methods.fusion import Coding, Copy, blend
from vsr.ops.degradation import Degradation

#: Enlarges the `[T, 1, h, w]` frames of a clip by a whole factor.
Enlarge = Callable[[Tensor, int], Tensor]

_FRAMES = 3
_MODES = {"intra": 0.4, "predicted": 0.15, "default": 0.45}
_LAYOUTS = {"reduced": 0.45, "reduced and full": 0.25, "one reduced": 0.22, "full": 0.08}
_WITHOUT_BITSTREAM = 0.12
_WITHOUT_START = 0.15
_ALONE_AND_BARE = 0.5  # one copy with neither bitstream nor start, which is how `forward` runs
_EXAMPLE, _STEP = range(2)  # separate random streams


class Example(NamedTuple):
    """True frames, their copies with the full-size one last, and each copy's enlargement."""

    truth: Tensor
    copies: list[Copy]
    enlarged: list[Tensor]


class FusionBatch(NamedTuple):
    """The arguments of `refine`, and the frames it should return."""

    copies: list[Copy]
    start: Tensor | None
    truth: Tensor


class FusionSampler:
    """Makes batches from `scenes`. `conf/task/fusion.yaml` explains the arguments."""

    def __init__(
        self,
        scenes: Scenes,
        degradations: Sequence[Degradation],
        enlarge: Enlarge,
        *,
        seed: int,
        qp: Sequence[int],
        batch_size: int,
        side: int,
        pool_size: int,
        reuse: float,
    ) -> None:
        if not degradations or min(batch_size, pool_size, reuse) < 1 or side < 16:
            raise SettingError("fusion needs a degradation, a side from 16, and counts from 1")
        if len(qp) != 2 or not 0 <= qp[0] <= qp[1] <= 51:
            raise SettingError(f"task.qp is [least,most], within 0 to 51; got {qp}")
        self.scenes, self.degradations, self.enlarge = scenes, degradations, enlarge
        self.seed, self.qp, self.batch_size, self.side = seed, qp, batch_size, side
        self.pool_size, self.reuse = pool_size, reuse
        #: Each training process draws its own samples.
        self.rank = 0
        self._examples = Cache(self._make_example, 2 * pool_size)

    def sample(self, step: int) -> FusionBatch:
        """The batch of one step."""
        rng = np.random.default_rng([self.seed, self.rank, _STEP, step])
        oldest = int(step * self.batch_size / self.reuse)
        examples = [
            self._examples[oldest + int(n)]
            for n in rng.integers(self.pool_size, size=self.batch_size)
        ]
        rows = [(each, int(rng.integers(len(each.truth)))) for each in examples]

        full = len(self.degradations)
        one = int(rng.integers(full)) if rng.random() < 0.3 else 0
        layout = rng.choice(len(_LAYOUTS), p=list(_LAYOUTS.values()))
        chosen = (list(range(full)), [one, full], [one], [full])[layout]
        bare = len(chosen) == 1 and rng.random() < _ALONE_AND_BARE
        copies = [
            _gather([(each.copies[index], frame) for each, frame in rows]) for index in chosen
        ]
        copies = [
            copy.without_coding() if bare or rng.random() < _WITHOUT_BITSTREAM else copy
            for copy in copies
        ]
        truth = torch.stack([each.truth[frame] for each, frame in rows])
        if bare or rng.random() < _WITHOUT_START:
            return FusionBatch(copies, None, truth)
        enlarged = [torch.stack([each.enlarged[i][frame] for each, frame in rows]) for i in chosen]
        return FusionBatch(copies, blend(copies, enlarged), truth)

    def _make_example(self, number: int) -> Example:
        rng = np.random.default_rng([self.seed, self.rank, _EXAMPLE, number])
        scale = self.degradations[0].scale
        side = self.side // scale * scale
        clip = self.scenes.draw(rng, frames=_FRAMES, side=side, scale=scale)
        missing = [(0, 0), *((0, side - length) for length in clip.shape[1:])]
        truth = to_float(np.pad(clip, missing, mode="reflect"))
        mode = str(rng.choice(list(_MODES), p=list(_MODES.values())))
        qp = rng.uniform(self.qp[0], self.qp[1])
        plans = [(each, qp + rng.normal(0, 1.5)) for each in self.degradations]
        # A larger copy is only worth fusing with if it is coded more coarsely.
        plans.append((Degradation.resizing(1), rng.uniform(max(qp, 20), max(qp, 42))))
        copies = [
            coded_copy(truth, degradation, X265(qp=int(np.clip(round(level), 0, 51)), mode=mode))
            for degradation, level in plans
        ]
        enlarged = [self.enlarge(copy.pixels, round(copy.reduction.ratio)) for copy in copies]
        return Example(truth, copies, enlarged)


def _gather(rows: Sequence[tuple[Copy, int]]) -> Copy:
    """One frame of each of several copies, as one batch."""
    frames = [copy.frame(index) for copy, index in rows]
    coding = Coding.batch([each.coding for each in frames if each.coding])
    return replace(frames[0], pixels=torch.cat([each.pixels for each in frames]), coding=coding)
