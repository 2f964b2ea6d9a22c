"""One step of luma."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from vsr.flow import registration
from vsr.methods.recurrent.conditioning import share_within
from vsr.methods.recurrent.hold import held
from vsr.methods.recurrent.prediction import INNOVATION_GAIN, share_kept, share_kept_in_steps
from vsr.methods.recurrent.wiring import zero_channels
from vsr.methods.yuv import layout, wiring
from vsr.methods.yuv.cues import NEAR, LumaCues
from vsr.methods.yuv.layout import SCALE, Future, Prediction, Shape
from vsr.methods.yuv.networks import LumaNetwork
from vsr.ops.degradation import Degradation
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp_blocks

_LEAK = 0.05
_RESAMPLING_HALO = 4  # blocks: the warp, the reduction, the enlargement and a mean
_MOST_INNOVATION = 2.0  # 32 levels; anything larger is a flash or new content, and not noise
_REDUCE, _BLOCK_MEAN = Degradation.resizing(SCALE), Degradation.resizing(2 * SCALE, "box")


class LumaMemory(NamedTuple):
    estimate: Tensor  # [B, 1, 2 * H, 2 * W]
    hidden: Tensor  # [B, hidden, H, W]


class LumaStep(NamedTuple):
    """A `LumaMemory`, the outputs of any layer for another scale, and what chroma follows."""

    estimate: Tensor
    hidden: Tensor
    resized: Tensor | None
    flow: Tensor
    kept: Tensor
    innovation: Tensor


class LumaCell(nn.Module):
    """With `up` and `down` for bicubic resizing, and one vector of the flow for each block::

        predicted  = warp(estimate, register(y, estimate, flow))
        innovation = y - down(predicted)
        detail     = predicted - up(down(predicted))
        trust, gate, residual, hidden = network(edges(y), damage, innovation, detail, warp(hidden))
        cleaned    = y - structure(y) * sigmoid(trust) * innovation
        estimate   = up(cleaned) + structure(y) * (residual + sigmoid(gate) * detail)

    It is bounded as a `RestoringCell` is.
    """

    def __init__(self, shape: Shape, registrations: int, most_detail: float | None) -> None:
        super().__init__()
        self.network, self.hidden = LumaNetwork(shape), shape.hidden
        self.registrations, self.most_detail = registrations, most_detail
        #: How many blocks `gather` looks around one, once the motion is compensated.
        self.gather_halo = _RESAMPLING_HALO + (registration.reach(registrations) + 1) // 2

    def start(self, frame: Tensor) -> LumaMemory:
        return LumaMemory(enlarge(frame, SCALE), zero_channels(frame, self.hidden))

    def forward(
        self,
        cues: LumaCues,
        flow: Tensor,
        old: LumaMemory,
        activity: Tensor | None,
        future: Future | None = None,
    ) -> LumaStep:
        """`flow` leads from the frame of `cues` to that of `old`, and counts in blocks.

        A long run needs `activity`: the memory then leaks, and is held as it was where that is 0.
        """
        prediction, features = self.gather(cues, flow, old, activity is not None)
        return self.update(cues, prediction, old, features, activity, future)

    def gather(
        self, cues: LumaCues, flow: Tensor, old: LumaMemory, leaks: bool
    ) -> tuple[Prediction, Tensor]:
        """The half that follows the motion. It also gives the network's input."""
        prediction = self._predicted(cues, flow, old.estimate, leaks=leaks)
        return prediction, wiring.inputs(cues, prediction, old.hidden, self.network.input_type)

    def update(
        self,
        cues: LumaCues,
        prediction: Prediction,
        old: LumaMemory,
        features: Tensor,
        activity: Tensor | None,
        future: Future | None,
    ) -> LumaStep:
        """The other half: the network, and what follows from its answer."""
        if future is not None:
            features = wiring.with_future(features, cues.frame, future)
        outputs, own = self.network(features), sum(layout.luma_outputs(self.hidden))
        cleaned, added, hidden = wiring.update(cues, prediction, outputs, old.hidden, activity)
        estimate = enlarge(cleaned, SCALE).add_(added)
        if future is not None:
            estimate = wiring.mixed(estimate, future, outputs.narrow(1, own, layout.FUTURE_OUTPUTS))
            own += layout.FUTURE_OUTPUTS
        if activity is not None:
            estimate = held(old.estimate, estimate, activity)
        resized = outputs[:, own:] if outputs.shape[1] > own else None
        moved = prediction.flow, prediction.kept, prediction.innovation
        return LumaStep(estimate, hidden, resized, *moved)

    def _predicted(
        self, cues: LumaCues, flow: Tensor, estimate: Tensor, *, leaks: bool
    ) -> Prediction:
        flow = registration.register_blocks(cues.frame, estimate, flow, self.registrations)
        estimate = warp_blocks(estimate, flow, 2 * SCALE)
        expected = _REDUCE(estimate)
        detail = estimate - enlarge(expected, SCALE)
        innovation = INNOVATION_GAIN * (cues.frame - expected)
        innovation = innovation.clamp(-_MOST_INNOVATION, _MOST_INNOVATION)
        if not leaks:
            whole = torch.ones_like(cues.contrast)
            return Prediction(flow, innovation, detail, whole, whole)
        moved = 2 * flow
        kept = believed = share_kept(moved, _LEAK)
        if self.most_detail is not None:
            size = NEAR(_BLOCK_MEAN(detail.abs()))
            plausible = share_within(size, cues.contrast, self.most_detail)
            believed = kept * plausible * share_kept_in_steps(moved)
        return Prediction(flow, innovation, detail, kept, believed)
