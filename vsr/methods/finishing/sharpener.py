"""The crisp look: gives a faithful result back the contrast that its caution has cost."""

from functools import reduce

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.checks import positive
from vsr.methods.recurrent import conditioning
from vsr.methods.trunk import Trunk
from vsr.ops.measures.damage import Damage

_REACH = 2  # of the neighbourhood whose range a pixel stays in
# Beyond that range, as a share of it and at most: or faint texture could not gain contrast.
_SLACK, _MOST_SLACK = 0.2, 2 / 255
_RESIDUAL_GAIN = 32  # brings the network's outputs to about unit size


class Sharpener(nn.Module):
    """An unsharp mask whose amounts a network chooses for each pixel::

        residual, amounts = network(edges(frame), edges(input), damage)
        result            = clamp(frame + residual + amounts . edges(frame), neighbours of frame)

    The clamp steepens edges but lets nothing overshoot by over two levels, so there are no halos.
    Outside training, the change is multiplied by `gain` before it.
    """

    def __init__(
        self,
        *,
        channels: int,
        blocks: int,
        coarse_channels: int,
        coarse_blocks: int,
        gain: float = 1.0,
    ) -> None:
        super().__init__()
        self.gain = positive("gain", gain)
        self.trunk = Trunk(
            inputs=(3 + conditioning.DAMAGE_PLANES, 0),  # planes of the input, and two packed edges
            outputs=(0, 0, 0, 0),  # a residual, and an amount for each of three kinds of edge
            scale=2,
            channels=channels,
            blocks=blocks,
            parametric=True,
            coarse_channels=coarse_channels,
            coarse_blocks=coarse_blocks,
        )
        #: How far it looks, in pixels of the input.
        self.halo = self.trunk.halo + conditioning.EDGE_HALO

    def forward(self, frames: Tensor, small: Tensor, damage: Damage) -> Tensor:
        """`frames`, `[B, 1, 2H, 2W]`, are a method's result for `small`, which has `damage`."""
        fine, wide = (functional.pixel_unshuffle(each, 2) for each in conditioning.edges_of(frames))
        widest = conditioning.edges_of(functional.avg_pool2d(frames, 2))[1]
        damage = conditioning.as_seen(damage, blind=False)
        told = conditioning.damage_planes(damage, *small.shape[-2:])
        features = torch.cat([*conditioning.edges_of(small), widest, *told, fine, wide], 1)
        outputs = self.trunk(features.contiguous(memory_format=torch.channels_last))
        residual, *amounts = outputs.contiguous().split(4, 1)
        added = residual + amounts[0] * fine + amounts[1] * wide + amounts[2] * widest
        gain = 1 if self.training else self.gain
        result = frames.add(functional.pixel_shuffle(added, 2), alpha=gain / _RESIDUAL_GAIN)
        return within_neighbours(result, frames, _REACH)


def within_neighbours(values: Tensor, frames: Tensor, reach: int) -> Tensor:
    """`values`, held to about the range of `frames` within `reach`. Both are `[..., H, W]`."""
    lowest = highest = functional.pad(frames.detach(), (reach,) * 4, mode="replicate")
    for axis in (-2, -1):
        length = frames.shape[axis]
        lows, highs = (
            [each.narrow(axis, at, length) for at in range(2 * reach + 1)]
            for each in (lowest, highest)
        )
        lowest, highest = reduce(torch.minimum, lows), reduce(torch.maximum, highs)
    slack = (_SLACK * (highest - lowest)).clamp(max=_MOST_SLACK)
    return values.clamp(lowest - slack, highest + slack)
