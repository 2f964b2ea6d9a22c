"""The network of `realtime`: a plain chain of layers."""

import torch
from torch import Tensor, nn

from vsr.checks import whole
from vsr.methods.realtime import layout
from vsr.methods.trunk import Trunk, chain_slopes
from vsr.ops.convolution import Convolution


class PlainTrunk(Trunk):
    """A `Trunk` with `layers` convolutions in place of blocks, and a PReLU after all but the last.

    At this size the number of PReLUs counts, and residual blocks have one for every two layers.
    """

    def __init__(self, *, scale: int, channels: int, layers: int) -> None:
        super().__init__(
            planes=sum(layout.INPUTS),
            inputs=(),
            outputs=(layout.GATES,) + (0,) * (layout.SAMPLES - 1),
            scale=scale,
            channels=whole("channels", channels),
            blocks=0,
        )
        self.halo += whole("layers", layers, least=0)
        self.layers = nn.ModuleList(_near_identity(channels) for _ in range(layers))
        self.slopes = chain_slopes(channels, layers + 1)

    def forward(self, features: Tensor) -> Tensor:
        for layer, slopes in zip([self.head, *self.layers], self.slopes, strict=True):
            features = layer(features, slopes=slopes)
        return self.tail(features)


@torch.no_grad()
def _near_identity(channels: int) -> Convolution:
    layer = Convolution(channels, channels)
    layer.weight.mul_(0.5)[:, :, 1, 1].add_(torch.eye(channels))
    return layer
