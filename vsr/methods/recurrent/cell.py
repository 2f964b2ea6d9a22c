"""One step of the recurrent model."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from vsr.errors import SettingError
from vsr.flow import registration
from vsr.methods.recurrent.trunk import Trunk
from vsr.ops.degradation import Degradation
from vsr.ops.resize import enlarge
from vsr.ops.warp import warp, warp_blocks

# These bring the network's inputs and outputs to about unit size.
_INNOVATION_GAIN = 16
_DETAIL_GAIN = 8
_STILL_LEAK, _MOVING_LEAK = 0.1, 0.02  # shares of the memory that are lost in a frame
_SLOW_MOTION = 0.5  # pixels a frame
_RESAMPLING_HALO = 5  # the warp, the reduction and the enlargement ahead of the network


class Memory(NamedTuple):
    """What a cell hands to the next frame."""

    estimate: Tensor  # [B, 1, scale * H, scale * W]
    hidden: Tensor  # [B, hidden, H, W]


class Hint(NamedTuple):
    """What a cell found out about the current frame, for another cell to use."""

    detail: Tensor  # [B, scale ** 2, H, W]: its estimate less the bicubic frame, packed
    hidden: Tensor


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
        if min(channels, hidden) < 1 or min(blocks, registrations) < 0:
            raise SettingError("need channels, hidden >= 1 and blocks, registrations >= 0")
        self.scale, self.hidden, self.registrations = scale, hidden, registrations
        self.hinted, self.leaks = hinted, leaks
        self.reduce = Degradation.resizing(scale)
        self.output_split = [1 + hinted, hidden, scale**2]
        self.trunk = Trunk(
            inputs=(2 + hidden + scale**2) * (1 + hinted),
            outputs=sum(self.output_split),
            channels=channels,
            blocks=blocks,
        )
        self.halo = self.trunk.halo + _RESAMPLING_HALO + registration.reach(registrations)

    def start(self, frame: Tensor) -> Memory:
        """The memory before a scene's first frame."""
        hidden = frame.new_zeros(len(frame), self.hidden, *frame.shape[-2:])
        return Memory(enlarge(frame, self.scale), hidden)

    def forward(
        self, frame: Tensor, flow: Tensor, memory: Memory, hint: Hint | None = None
    ) -> tuple[Memory, Hint]:
        """`frame` is `[B, 1, H, W]`, and `flow` leads from it to the frame of `memory`."""
        flow = registration.register(
            frame, memory.estimate, flow, scale=self.scale, steps=self.registrations
        )
        predicted = warp_blocks(memory.estimate, flow, self.scale)
        expected = self.reduce(predicted)
        detail = _pack(predicted - enlarge(expected, self.scale), self.scale)
        hidden = warp(memory.hidden, flow)
        if self.leaks and not self.training:
            kept = _share_kept(flow)
            detail, hidden = detail * kept, hidden * kept
        inputs = [
            2 * frame - 1,
            _INNOVATION_GAIN * (frame - expected),
            hidden,
            _DETAIL_GAIN * detail,
        ]
        if hint is not None:
            inputs += [hint.hidden, _DETAIL_GAIN * hint.detail, 2 * (flow - flow.round()).abs()]
        # Joined as channels-last, which the convolutions want, so that nothing is transposed.
        features = torch.cat([part.permute(0, 2, 3, 1) for part in inputs], 3).permute(0, 3, 1, 2)
        gates, hidden, residual = self.trunk(features).split_with_sizes(self.output_split, 1)
        gates = gates.contiguous().sigmoid()
        hidden = 2 * (2 * hidden).sigmoid() - 1  # tanh, which some CPUs do ten times slower
        detail = detail * gates[:, :1]
        if hint is not None:
            detail = torch.lerp(detail, hint.detail, gates[:, 1:])
        detail = detail.add(residual, alpha=1 / _DETAIL_GAIN)
        estimate = enlarge(frame, self.scale) + _unpack(detail, self.scale)
        return Memory(estimate, hidden), Hint(detail, hidden)


def _share_kept(flow: Tensor) -> Tensor:
    """Lets the memory leak, most where little moves.

    There the flow's errors and the network's own guesses would add up for hundreds of frames.
    Training has no leak, or the network would learn to undo it.
    """
    dx, dy = flow.split(1, 1)
    stillness = 1 - (dx * dx + dy * dy) / _SLOW_MOTION**2
    return 1 - (_STILL_LEAK * stillness).clamp(min=_MOVING_LEAK)


def _pack(picture: Tensor, scale: int) -> Tensor:
    """`pixel_unshuffle` of one channel, with a channels-last result."""
    blocks = picture[:, 0].unflatten(2, (-1, scale)).unflatten(1, (-1, scale))
    return blocks.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)


def _unpack(packed: Tensor, scale: int) -> Tensor:
    """The inverse of `_pack`."""
    blocks = packed.permute(0, 2, 3, 1).unflatten(3, (scale, scale)).transpose(2, 3)
    return blocks.flatten(3).flatten(1, 2)[:, None]
