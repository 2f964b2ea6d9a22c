"""A shot: a short clip, its degraded copy and their motion, from which many samples are cut."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vsr.data.batches.cutting import Orientation
from vsr.data.rgb import degraded_rgb
from vsr.data.sets.pairs import PairedClip
from vsr.data.stages import Clip, Degrader, applied, to_bytes, truth_for, with_kept_grain
from vsr.media.read.luma import Luma
from vsr.methods.colour import as_luma
from vsr.ops.measures.damage import Damage, measure_damage

EstimateFlow = Callable[[Tensor, Tensor], Tensor]


class Cues(NamedTuple):
    """What a reader and a user would say of a clip, beside what is measured on its frames."""

    fields: Sequence[int] | None = None
    noise: float | None = None

    @classmethod
    def of(cls, clip: Clip) -> Self:
        return cls(clip.fields, clip.stated_noise)

    def added_to(self, damage: Damage) -> Damage:
        if self.fields is not None:
            damage = damage._replace(field_rows=torch.tensor(self.fields, dtype=torch.float32))
        return damage if self.noise is None else damage.with_stated_noise(self.noise)


class Shot:
    """True frames and their low-resolution copy. Flows are made when first used.

    `truth` is `[T, H, W]` of luma or `[T, H, W, 3]` of RGB, which is held as `[T, 3, H, W]`. A pair
    brings its own copy, so `degrader` does not touch it.
    """

    #: `[T, 2, h, w]` in 0..1, in a shot that is 4:2:0.
    chroma: NDArray[np.float16] | None = None
    true_chroma: NDArray[np.float16] | None = None
    #: How all its crops must be turned, if their chroma is to be sited right.
    orientation: Orientation | None = None

    def __init__(
        self, truth: Luma | PairedClip, degrader: Degrader, rng: np.random.Generator
    ) -> None:
        self._flows: dict[tuple[int, int], NDArray[np.float16]] = {}
        if isinstance(truth, PairedClip):
            self.truth, self.frames = _planar(truth.truth), _planar(truth.inputs)
            self.quantisers, self._most_noise = truth.quantisers, math.inf
            self._cues = Cues()
            return
        self.truth = truth = truth_for(degrader, _planar(truth))
        if truth.ndim == 4:
            small, clip = degraded_rgb(degrader, as_window(truth), rng)
        else:
            clip = applied(degrader, Clip(to_float(truth)), rng)
            small = clip.luma[:, 0]
            if clip.kept_grain is not None:
                grainy = with_kept_grain(to_float(truth), clip.kept_grain.luma)
                self.truth = to_bytes(grainy[:, 0]).numpy()
        self._keep(small, clip, rng)

    def _keep(self, small: Tensor, clip: Clip, rng: np.random.Generator) -> None:
        self.frames = to_bytes(small).numpy()
        self.quantisers = list(clip.quantisers or [0.0] * len(small))
        self._most_noise, self._cues = most_noise(clip, rng), Cues.of(clip)

    @cached_property
    def damage(self) -> Damage:
        """That of each frame, as it would be measured on a whole picture."""
        damage = measure_damage(as_luma(as_window(self.frames)), torch.tensor(self.quantisers))
        return self._cues.added_to(damage._replace(noise=damage.noise.clamp(max=self._most_noise)))

    def flow(self, first: int, second: int, estimate: EstimateFlow) -> NDArray[np.float16]:
        """The flow `[2, H, W]` between two of the low-resolution frames."""
        if (first, second) not in self._flows:
            pair = as_window(self.frames[[first, second]])
            with torch.no_grad():
                self._flows[first, second] = estimate(pair[:1], pair[1:])[0].cpu().half().numpy()
        return self._flows[first, second]


def most_noise(clip: Clip, rng: np.random.Generator) -> float:
    """A whole frame mostly has some smooth area, where a small shot reads its texture as noise."""
    return float(np.hypot(clip.noise, rng.spawn(1)[0].uniform(0.5, 5)))


def to_float(luma: Luma) -> Tensor:
    """Eight-bit `[..., H, W]` as `[..., 1, H, W]` in 0..1."""
    return torch.from_numpy(luma.astype(np.float32)).div_(255).unsqueeze(-3)


def as_window(frames: Luma) -> Tensor:
    """A shot's frames as a method takes them: `[T, C, H, W]` in 0..1."""
    return to_float(frames).flatten(1, -3)


def _planar(frames: Luma) -> Luma:
    return np.ascontiguousarray(np.moveaxis(frames, 3, 1)) if frames.ndim == 4 else frames
