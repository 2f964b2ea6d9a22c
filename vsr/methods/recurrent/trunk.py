"""The convolutional network inside a recurrent cell."""

import torch
from torch import Tensor, nn

from vsr.methods.contract import Network


class ResidualBlock(nn.Module):
    """Convolution, ReLU, convolution, added to the input, which it may overwrite."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(channels, channels, 3, padding=1)
        self.second = nn.Conv2d(channels, channels, 3, padding=1)

    def forward(self, features: Tensor) -> Tensor:
        if not (features.is_cpu and self.first.weight.dtype == torch.bfloat16 and _can_fuse()):
            return self.second(self.first(features).relu_()).add_(features)
        # oneDNN does the ReLU and the sum while each convolution's result is still in registers.
        operators, geometry = torch.ops.mkldnn, ([1, 1], [1, 1], [1, 1], 1)
        first = self.first.parameters()
        inner = operators._convolution_pointwise(features, *first, *geometry, "relu", [], None)
        return operators._convolution_pointwise_.binary(
            features, inner, *self.second.parameters(), *geometry, "add", None, None, [], None
        )


def _can_fuse() -> bool:
    """The operator is private to torch and has no gradient, so it is used only where it is safe."""
    if torch.is_grad_enabled() or torch.compiler.is_compiling():
        return False
    present = hasattr(torch.ops.mkldnn, "_convolution_pointwise_")
    return present and bool(torch.ops.mkldnn._is_mkldnn_bf16_supported())


class Trunk(Network):
    """A 3x3 convolution, residual blocks, and a 3x3 output convolution that starts near zero."""

    def __init__(self, *, inputs: int, outputs: int, channels: int, blocks: int) -> None:
        super().__init__()
        self.halo = 2 * blocks + 2
        self.head = nn.Conv2d(inputs, channels, 3, padding=1)
        self.blocks = nn.Sequential(*(ResidualBlock(channels) for _ in range(blocks)))
        self.tail = nn.Conv2d(channels, outputs, 3, padding=1)
        with torch.no_grad():
            for parameter in self.tail.parameters():
                parameter.mul_(0.05)

    def forward(self, features: Tensor) -> Tensor:
        return self.tail(self.blocks(self.head(features)))
