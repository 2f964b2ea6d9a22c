"""Dense inverse search (Kroeger et al., ECCV 2016), through OpenCV."""

import cv2
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vsr.errors import SettingError
from vsr.flow.contract import FlowEstimator
from vsr.ops.cpu.support import buffers


class DisFlow(FlowEstimator):
    """Fast patch-based flow. `finest_scale` 0 searches at full size, 1 stops at half size."""

    cpu_only = True

    def __init__(
        self,
        *,
        finest_scale: int = 0,
        patch: int = 8,
        stride: int = 4,
        descent_steps: int = 12,
        refinements: int = 5,
    ) -> None:
        super().__init__()
        if not (0 <= finest_scale <= 4 and 0 < stride < patch <= 32):
            raise SettingError("DIS needs finest_scale from 0 to 4 and 0 < stride < patch <= 32")
        self.finest_scale = finest_scale
        self.patch = patch
        self.stride = stride
        self.descent_steps = descent_steps
        self.refinements = refinements

    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        flows = buffers.empty((len(first), 2, *first.shape[-2:]))
        for flow, *pair in zip(flows.numpy(), _to_bytes(first), _to_bytes(second), strict=True):
            cv2.split(self._estimate(*pair), list(flow))
        return flows.to(first.device, first.dtype)

    def _estimate(self, first: NDArray[np.uint8], second: NDArray[np.uint8]) -> NDArray[np.float32]:
        height, width = first.shape
        if np.array_equal(first, second):
            return np.zeros((height, width, 2), np.float32)
        # OpenCV fails on pictures with too few patches for its pyramid.
        least = 4 * self.patch << self.finest_scale
        margin = ((0, max(least - height, 0)), (0, max(least - width, 0)))
        # An OpenCV estimator keeps buffers between calls, so threads cannot share one.
        search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        search.setFinestScale(self.finest_scale)
        search.setPatchSize(self.patch)
        search.setPatchStride(self.stride)
        search.setGradientDescentIterations(self.descent_steps)
        search.setVariationalRefinementIterations(self.refinements)
        padded = [np.pad(frame, margin, mode="edge") for frame in (first, second)]
        flow = search.calc(padded[0], padded[1], None)  # type: ignore[call-overload]
        return np.asarray(flow[:height, :width], np.float32)


def _to_bytes(frames: Tensor) -> NDArray[np.uint8]:
    return (frames.detach()[:, 0] * 255).round_().clamp_(0, 255).to("cpu", torch.uint8).numpy()
