"""One step of the recurrent model."""

import torch
from torch import Tensor, nn

from vsr.checks import all_whole
from vsr.flow import registration
from vsr.methods.recurrent import fused, wiring
from vsr.methods.recurrent.trunk import Trunk
from vsr.methods.recurrent.wiring import INNOVATION_GAIN, Memory, Prediction, Report
from vsr.ops.compiled import is_plain
from vsr.ops.degradation import Degradation
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp, warp_blocks

_STILL_LEAK, _MOVING_LEAK = 0.1, 0.02  # shares of the memory that are lost in a frame
_SLOW_MOTION = 0.5  # pixels a frame
_RESAMPLING_HALO = 5  # the warp, the reduction and the enlargement ahead of the network


class Cell(nn.Module):
    """Corrects the previous estimate with a new frame `y`.

    With `up` and `down` for bicubic resizing, and `pack` for pixel-unshuffle::

        flow       = register(y, estimate, flow)
        predicted  = warp(estimate, flow)
        innovation = y - down(predicted)
        detail     = pack(predicted - up(down(predicted)))
        residual, gate, hidden = network(y, innovation, warp(hidden, flow), detail)
        estimate   = up(y) + unpack(residual + sigmoid(gate) * detail)
    """

    def __init__(
        self, *, scale: int, channels: int, blocks: int, hidden: int, registrations: int
    ) -> None:
        super().__init__()
        all_whole(1, channels=channels, hidden=hidden)
        all_whole(0, blocks=blocks, registrations=registrations)
        self.scale, self.hidden, self.registrations = scale, hidden, registrations
        self.reduce = Degradation.resizing(scale)
        self.trunk = Trunk(
            inputs=(2 + hidden,),
            outputs=(1 + hidden,),
            scale=scale,
            channels=channels,
            blocks=blocks,
        )
        self.halo = self.trunk.halo + _RESAMPLING_HALO + registration.reach(registrations)

    def start(self, frame: Tensor) -> Memory:
        """The memory before a scene's first frame."""
        hidden = frame.new_zeros(len(frame), *frame.shape[-2:], self.hidden).permute(0, 3, 1, 2)
        return Memory(enlarge(frame, self.scale), hidden)

    def forward(
        self, frame: Tensor, flow: Tensor, memory: Memory, activity: Tensor | None = None
    ) -> tuple[Memory, Report]:
        """`frame` is `[B, 1, H, W]`, and `flow` leads from it to the frame of `memory`.

        A long run needs `activity`: the memory then leaks, and is held as it was where that is 0.
        """
        innovation, prediction = self._predict(frame, flow, memory, leaks=activity is not None)
        form = fused if is_plain(frame) and not torch.is_grad_enabled() else wiring
        features = form.network_inputs(frame, innovation, prediction)
        del prediction  # large frames need the room
        base = enlarge(frame, self.scale)
        memory, detail = form.updated(features, self.trunk(features), base, memory, activity)
        return memory, Report(innovation, memory.hidden, detail)

    def _predict(
        self, frame: Tensor, flow: Tensor, memory: Memory, *, leaks: bool
    ) -> tuple[Tensor, Prediction]:
        flow = registration.register(
            frame, memory.estimate, flow, scale=self.scale, steps=self.registrations
        )
        predicted = warp_blocks(memory.estimate, flow, self.scale)
        expected = self.reduce(predicted)
        kept = _share_kept(flow) if leaks else torch.ones_like(frame)
        smooth, hidden = enlarge(expected, self.scale), warp(memory.hidden, flow)
        return INNOVATION_GAIN * (frame - expected), Prediction(predicted, smooth, hidden, kept)


def _share_kept(flow: Tensor) -> Tensor:
    """Lets the memory leak, most where little moves.

    There the flow's errors and the network's own guesses would add up for hundreds of frames.
    Training has no leak, or the network would learn to undo it.
    """
    dx, dy = flow.split(1, 1)
    stillness = 1 - (dx * dx + dy * dy) / _SLOW_MOTION**2
    return 1 - (_STILL_LEAK * stillness).clamp(min=_MOVING_LEAK)
