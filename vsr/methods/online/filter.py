"""What the online methods share: predict from the last estimate, and correct with the frame."""

import math
from abc import abstractmethod

from torch import Tensor

from vsr.errors import SettingError
from vsr.flow import FlowEstimator
from vsr.methods.contract import Method, State, as_frames
from vsr.ops.degradation import Degradation
from vsr.ops.warp import resize_flow, warp


class OnlineFilter(Method):
    """`x(t) = correct(y(t), G(t) x(t - 1))`, where `G` warps along the flow.

    The state is the last estimate. Before a scene's first frame it is that frame, interpolated.
    """

    def __init__(self, *, scale: int, flow: FlowEstimator | None, degradation: Degradation) -> None:
        super().__init__(scale=scale, flow=flow)
        if degradation.scale != scale:
            raise SettingError(f"the degradation is for x{degradation.scale}, not x{scale}")
        self.degradation = degradation
        #: How far, in input pixels, the warp and the degradation look together.
        self.reach = math.ceil((2 + degradation.kernel.radius + abs(degradation.shift)) / scale)

    @abstractmethod
    def correct(self, frame: Tensor, predicted: Tensor) -> Tensor:
        """The estimate for a `[B, 1, H, W]` frame, given the previous one warped onto it."""

    def predict(self, estimate: Tensor, flow: Tensor) -> Tensor:
        """`G x`, with a gain of at most 1 at every frequency.

        The bicubic warp alone lifts middle frequencies by up to 7% a frame, which grows without
        bound wherever the degradation hides them. A third of the bilinear warp cancels the lift.
        """
        flow = resize_flow(flow, (estimate.shape[-2], estimate.shape[-1]))
        return warp(estimate, flow, "bicubic").lerp(warp(estimate, flow, "bilinear"), 1 / 3)

    def flow_pairs(self, length: int) -> list[tuple[int, int]]:
        return [(index, index - 1) for index in range(length)]

    def initial_state(self, frames: Tensor) -> State:
        return (self.degradation.interpolate(frames[:, 0]),)

    def forward(
        self, frames: Tensor, flows: Tensor | None = None, state: State | None = None
    ) -> tuple[Tensor, State]:
        if frames.ndim != 5 or frames.shape[2] != 1 or not frames.shape[1]:
            raise ValueError(f"expected [B, T, 1, H, W], got {tuple(frames.shape)}")
        flows = self.estimate_flows(frames) if flows is None else flows
        assert flows is not None
        (estimate,) = state or self.initial_state(frames)
        estimates = []
        for frame, flow in zip(frames.unbind(1), flows.unbind(1), strict=True):
            estimate = self.correct(frame, self.predict(estimate, flow))
            estimates.append(estimate)
        return as_frames(estimates), (estimate,)
