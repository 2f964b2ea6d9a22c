"""Scene cuts, from thumbnails of consecutive frames."""

from typing import Any

import cv2
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

_SIDE, _BLOCK, _SEARCH = 48, 8, 4
_LEAST_CHANGE = 0.01  # mean absolute difference, in 0..1
# In real footage, neighbouring frames stay under 0.35, and unrelated ones are over 0.4.
_LEAST_CHANGE_PER_CONTRAST = 0.4
_LEAST_JUMP = 2  # against the frame before, so that fast motion is not one cut after another


class CutDetector:
    """Says, frame by frame, whether a new scene starts.

    The answer depends only on a frame and the two before it, so a video can be entered anywhere.
    """

    def __init__(self) -> None:
        self._shape: tuple[int, ...] | None = None
        self._thumbnail = torch.empty(0)
        self._change = 0.0

    def __call__(self, frame: Tensor) -> bool:
        """`frame` is `[1, H, W]` in 0..1. The first frame, and a change of size, start a scene."""
        # MPS can pool only by whole factors.
        return self._is_cut(frame.cpu(), tuple(frame.shape[1:]))

    def in_stored(self, luma: NDArray[Any], unit: float) -> bool:
        """The same for `luma / unit`, `[H, W]`, without making that."""
        rows = len(luma)
        bands = (luma[i * rows // _SIDE : -(-(i + 1) * rows // _SIDE)] for i in range(_SIDE))
        means = np.vstack([cv2.reduce(band, 0, cv2.REDUCE_AVG, dtype=cv2.CV_32F) for band in bands])
        return self._is_cut(torch.from_numpy(means[None]) / unit, luma.shape)

    def _is_cut(self, frame: Tensor, shape: tuple[int, ...]) -> bool:
        thumbnail = functional.adaptive_avg_pool2d(frame, _SIDE)
        previous, self._thumbnail = self._thumbnail, thumbnail
        if shape != self._shape:
            self._shape, self._change = shape, 0.0
            return True
        previous_change, self._change = self._change, unexplained_change(thumbnail, previous)
        contrast = float(thumbnail.std() + previous.std()) / 2
        return self._change > max(
            _LEAST_CHANGE, _LEAST_CHANGE_PER_CONTRAST * contrast, _LEAST_JUMP * previous_change
        )


def unexplained_change(first: Tensor, second: Tensor) -> float:
    """The mean absolute difference that is left when each block finds its best match nearby."""
    padded = functional.pad(second, [_SEARCH] * 4, mode="replicate")[0]
    shifted = padded.unfold(0, _SIDE, 1).unfold(1, _SIDE, 1)
    errors = functional.avg_pool2d((shifted - first).abs().flatten(0, 1), _BLOCK)
    return float(errors.amin(0).mean())
