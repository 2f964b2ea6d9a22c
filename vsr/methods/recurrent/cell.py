"""One step of the recurrent model."""

import torch
from torch import Tensor, nn

from vsr.checks import all_whole
from vsr.flow import registration
from vsr.methods.recurrent import fused, wiring
from vsr.methods.recurrent.trunk import Trunk
from vsr.methods.recurrent.wiring import Hint, Memory, Prediction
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

    A `hinted` cell also sees another cell's detail and hidden channels, and has a second gate.
    It is told how far the motion is from whole pixels, which is how much a frame can add.
    """

    def __init__(
        self,
        *,
        scale: int,
        channels: int,
        blocks: int,
        hidden: int,
        registrations: int,
        hinted: bool = False,
        leaks: bool = True,
    ) -> None:
        super().__init__()
        all_whole(1, channels=channels, hidden=hidden)
        all_whole(0, blocks=blocks, registrations=registrations)
        self.scale, self.hidden, self.registrations = scale, hidden, registrations
        self.hinted, self.leaks = hinted, leaks
        self.reduce = Degradation.resizing(scale)
        self.trunk = Trunk(
            inputs=(2 + hidden + scale**2) * (1 + hinted),
            outputs=1 + hinted + hidden + scale**2,
            channels=channels,
            blocks=blocks,
        )
        self.halo = self.trunk.halo + _RESAMPLING_HALO + registration.reach(registrations)

    def start(self, frame: Tensor) -> Memory:
        """The memory before a scene's first frame."""
        hidden = frame.new_zeros(len(frame), *frame.shape[-2:], self.hidden).permute(0, 3, 1, 2)
        return Memory(enlarge(frame, self.scale), hidden)

    def forward(
        self,
        frame: Tensor,
        flow: Tensor,
        memory: Memory,
        hint: Hint | None = None,
        activity: Tensor | None = None,
    ) -> tuple[Memory, Hint]:
        """`frame` is `[B, 1, H, W]`, and `flow` leads from it to the frame of `memory`.

        Where `activity` is 0, the memory is held as it was.
        """
        prediction = self._predict(frame, flow, memory)
        form = fused if is_plain(frame) and not torch.is_grad_enabled() else wiring
        features = form.network_inputs(frame, prediction, hint)
        del prediction  # large frames need the room
        base = enlarge(frame, self.scale)
        return form.updated(features, self.trunk(features), base, memory, activity)

    def _predict(self, frame: Tensor, flow: Tensor, memory: Memory) -> Prediction:
        flow = registration.register(
            frame, memory.estimate, flow, scale=self.scale, steps=self.registrations
        )
        predicted = warp_blocks(memory.estimate, flow, self.scale)
        expected = self.reduce(predicted)
        kept = _share_kept(flow) if self.leaks and not self.training else torch.ones_like(frame)
        smooth = enlarge(expected, self.scale)
        return Prediction(predicted, expected, smooth, warp(memory.hidden, flow), kept, flow)


def _share_kept(flow: Tensor) -> Tensor:
    """Lets the memory leak, most where little moves.

    There the flow's errors and the network's own guesses would add up for hundreds of frames.
    Training has no leak, or the network would learn to undo it.
    """
    dx, dy = flow.split(1, 1)
    stillness = 1 - (dx * dx + dy * dy) / _SLOW_MOTION**2
    return 1 - (_STILL_LEAK * stillness).clamp(min=_MOVING_LEAK)
