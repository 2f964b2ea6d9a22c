"""A shot: a short clip, its degraded copy and their motion, from which many samples are cut."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vsr.data.stages import Degrader, to_bytes
from vsr.media.luma import Luma

EstimateFlow = Callable[[Tensor, Tensor], Tensor]


class Shot:
    """True frames `[T, H, W]` and their low-resolution copy. Flows are made when first used."""

    def __init__(self, truth: Luma, degrader: Degrader, rng: np.random.Generator) -> None:
        self.truth = truth
        self.frames: Luma = to_bytes(degrader(to_float(truth), rng))[:, 0].numpy()
        self._flows: dict[tuple[int, int], NDArray[np.float16]] = {}

    def flow(self, first: int, second: int, estimate: EstimateFlow) -> NDArray[np.float16]:
        """The flow `[2, H, W]` between two of the low-resolution frames."""
        if (first, second) not in self._flows:
            pair = to_float(self.frames[[first, second]])
            with torch.no_grad():
                self._flows[first, second] = estimate(pair[:1], pair[1:])[0].cpu().half().numpy()
        return self._flows[first, second]


def to_float(luma: Luma) -> Tensor:
    """Eight-bit `[..., H, W]` as `[..., 1, H, W]` in 0..1."""
    return torch.from_numpy(luma.astype(np.float32)).div_(255).unsqueeze(-3)
