"""The convolutional parts. Both do most of their work at half the size of their result."""

import torch
from torch import Tensor, nn

from vsr.methods.contract import Network
from vsr.methods.trunk import CoarseLevel, ResidualBlock, chain_slopes, near_zero
from vsr.methods.yuv import layout
from vsr.methods.yuv.layout import Shape
from vsr.ops.backend import can_use_kernels, torch_as_fallback
from vsr.ops.convolution import Convolution
from vsr.ops.cpu.winograd import TILE

# A larger one gains nothing on the mean, and trusts its guide too much on grass and skin.
_MOST_OF_CHROMA = Shape(channels=32, blocks=1, coarse_channels=48, coarse_blocks=2, hidden=0)


class Decoder(nn.Module):
    """Convolutions with a PReLU each, and one that gives the outputs.

    Any for another scale come from a layer of their own, which can learn while the rest stays.
    """

    def __init__(self, inputs: int, outputs: int, shape: Shape, planes: int) -> None:
        super().__init__()
        channels, resized = shape.channels, planes * shape.resized
        widths = [inputs, *[channels] * (shape.blocks - 1)]
        self.layers = nn.ModuleList(Convolution(width, channels) for width in widths)
        self.slopes = chain_slopes(channels, len(widths))
        self.tail = near_zero(channels, outputs)
        self.resized = near_zero(channels, resized) if resized else None

    def forward(self, features: Tensor) -> Tensor:
        for layer, slopes in zip(self.layers, self.slopes, strict=True):
            features = layer(features, slopes=slopes)
        outputs: Tensor = self.tail(features)
        return outputs if self.resized is None else torch.cat([outputs, self.resized(features)], 1)


class LumaNetwork(Network):
    """From `[B, 4 * C, h, w]` of blocks to `[B, C, 2 * h, 2 * w]` of pixels.

    Residual blocks run on the blocks. Each pixel then gets a quarter of their channels beside its
    own inputs, so no layer is spent on changing the resolution.
    """

    alignment = TILE

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        inputs, width = sum(layout.luma_inputs(shape.hidden)), shape.coarse_channels
        outputs, blocks = sum(layout.luma_outputs(shape.hidden)), shape.coarse_blocks
        if shape.looks_ahead:
            inputs, outputs = inputs + layout.FUTURE_INPUTS, outputs + layout.FUTURE_OUTPUTS
        self.head = Convolution(4 * inputs, width)
        self.blocks = nn.Sequential(*(ResidualBlock(width, parametric=True) for _ in range(blocks)))
        self.decoder = Decoder(inputs + width // 4, outputs, shape, planes=1)
        with torch.no_grad():
            self.decoder.tail.bias[0] = -1  # it starts by trusting the new frame
        self.halo = 2 * blocks + 2 + shape.blocks // 2

    def forward(self, features: Tensor) -> Tensor:
        context = self.blocks(self.head(features))
        return self.decoder(side_by_side(features.to(context.dtype), context))


class ChromaNetwork(Network):
    """A `CoarseLevel` on the inputs themselves, which it may overwrite, and a `Decoder`."""

    alignment = 2 * TILE

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        inputs = layout.CHROMA_INPUTS
        shape = Shape._make(map(min, shape, _MOST_OF_CHROMA))._replace(resized=shape.resized)
        self.coarse = CoarseLevel(inputs, shape.coarse_channels, shape.coarse_blocks)
        self.decoder = Decoder(inputs, sum(layout.CHROMA_OUTPUTS), shape, planes=2)
        self.halo = 4 * shape.coarse_blocks + 2 + shape.blocks

    def forward(self, features: Tensor) -> Tensor:
        return self.decoder(self.coarse(features))


def side_by_side(first: Tensor, second: Tensor) -> Tensor:
    """Two tensors of blocks as one of pixels, channels-last, with the channels of both."""
    if can_use_kernels(first, second, dtypes=(torch.float32, torch.bfloat16)):
        with torch_as_fallback():
            from vsr.methods.yuv.cpu import fused

            return fused.side_by_side(first, second)
    pixels = (each.permute(0, 2, 3, 1).unflatten(3, (2, 2, -1)) for each in (first, second))
    both = torch.cat([each.transpose(2, 3) for each in pixels], 5)
    return both.flatten(3, 4).flatten(1, 2).permute(0, 3, 1, 2)
