"""Joins what a cell found out about a frame from its past and from its future."""

import torch
from torch import Tensor, nn

from vsr.checks import whole
from vsr.methods.recurrent.trunk import Trunk
from vsr.methods.recurrent.wiring import DETAIL_GAIN, Report, stack_channels, unpack
from vsr.ops.resize import enlarge


class Refiner(nn.Module):
    """A deep network on one frame `y`, with no memory of its own::

        gates, residual = network(y, motion, past, future)
        estimate = up(y) + unpack(residual + sigmoid(gates) . (past.detail, future.detail))

    Untrained, it takes the mean of the two estimates.
    """

    def __init__(self, *, scale: int, channels: int, blocks: int, hidden: int) -> None:
        super().__init__()
        self.scale = scale
        self.trunk = Trunk(
            inputs=(3 + hidden, 1 + hidden),
            outputs=(2,),
            scale=scale,
            channels=whole("refiner_channels", channels),
            blocks=whole("refiner_blocks", blocks, least=0),
        )
        self.halo = self.trunk.halo

    def forward(self, frame: Tensor, flow: Tensor, past: Report, future: Report) -> Tensor:
        # Motion by whole pixels shows nothing new, and motion halfway between them the most.
        novelty = (flow - flow.round()).abs().sum(1, keepdim=True)
        outputs = self.trunk(stack_channels([2 * frame - 1, novelty, *past, *future]))
        gates = outputs[:, :2].contiguous().sigmoid()
        detail = torch.addcmul(outputs[:, 2:], past.detail, gates[:, :1])
        detail = torch.addcmul(detail, future.detail, gates[:, 1:])
        return enlarge(frame, self.scale).add(unpack(detail, self.scale), alpha=1 / DETAIL_GAIN)
