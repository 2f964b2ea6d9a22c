"""The convolutional network inside a recurrent cell."""

import torch
from torch import Tensor, nn

from vsr.methods.contract import Network
from vsr.ops.convolution import Convolution


class ResidualBlock(nn.Module):
    """Convolution, ReLU, convolution, added to the input, which it may overwrite."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = Convolution(channels, channels)
        self.second = Convolution(channels, channels)

    def forward(self, features: Tensor) -> Tensor:
        return self.second(self.first(features, rectify=True), add=features)


class Trunk(Network):
    """A 3x3 convolution, residual blocks, and a 3x3 output convolution that starts near zero."""

    def __init__(self, *, inputs: int, outputs: int, channels: int, blocks: int) -> None:
        super().__init__()
        self.halo = 2 * blocks + 2
        self.head = Convolution(inputs, channels)
        self.blocks = nn.Sequential(*(ResidualBlock(channels) for _ in range(blocks)))
        self.tail = Convolution(channels, outputs)
        with torch.no_grad():
            for parameter in self.tail.parameters():
                parameter.mul_(0.05)

    def forward(self, features: Tensor) -> Tensor:
        return self.tail(self.blocks(self.head(features)))
