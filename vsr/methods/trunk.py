"""The convolutional network inside a cell or a refiner."""

import math
from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.checks import whole
from vsr.methods.contract import Network
from vsr.ops.backend import can_use_kernels, torch_as_fallback
from vsr.ops.convolution import Convolution
from vsr.ops.cpu.winograd import TILE

Groups = tuple[int, ...]


class ResidualBlock(nn.Module):
    """Convolution, ReLU or PReLU, convolution, added to the input, which it may overwrite."""

    def __init__(self, channels: int, *, parametric: bool = False) -> None:
        super().__init__()
        self.slopes = nn.Parameter(-torch.ones(channels)) if parametric else None
        self.first = Convolution(channels, channels)
        self.second = Convolution(channels, channels)

    def forward(self, features: Tensor) -> Tensor:
        inner = self.first(features, rectify=self.slopes is None, slopes=self.slopes)
        return self.second(inner, add=features)


class CoarseLevel(nn.Module):
    """Residual blocks at half resolution, added to the input, which it may overwrite.

    They see twice as far for half the cost.
    """

    fixed_point = False  # as a `Convolution`'s

    def __init__(self, channels: int, coarse_channels: int, blocks: int) -> None:
        super().__init__()
        self.down = nn.Conv2d(channels, coarse_channels, 2, stride=2)
        self.blocks = nn.Sequential(
            *(ResidualBlock(coarse_channels, parametric=True) for _ in range(blocks))
        )
        self.up = nn.ConvTranspose2d(coarse_channels, channels, 2, stride=2)

    def forward(self, features: Tensor) -> Tensor:
        height, width = features.shape[-2:]
        # A graph for any size cannot ask whether a side is odd.
        if torch.compiler.is_compiling():
            coarse = self.up(self.blocks(self.down(functional.pad(features, (0, 1, 0, 1)))))
            for axis, side in ((2, height), (3, width)):  # a slice would ask it too
                coarse = coarse.index_select(axis, torch.arange(side, device=coarse.device))
            return features + coarse
        types = torch.float32, torch.bfloat16
        if not torch.is_grad_enabled() and can_use_kernels(features, dtypes=types):
            with torch_as_fallback():
                from vsr.ops.cpu import fixed_point, strided

                down, up = self.down, self.up
                assert down.bias is not None and up.bias is not None
                if down.weight.dtype == features.dtype and strided.suits(features, down.weight):
                    int16 = self.fixed_point and fixed_point.IS_FASTER
                    coarse = strided.halved(features, down.weight, down.bias, fixed_point=int16)
                    return strided.add_doubled(
                        self.blocks(coarse), up.weight, up.bias, features, fixed_point=int16
                    )
        odd = height % 2 or width % 2
        even = functional.pad(features, (0, width % 2, 0, height % 2)) if odd else features
        coarse = self.up(self.blocks(self.down(even)))
        return features + coarse[..., :height, :width] if odd else coarse.add_(features)


class Trunk(Network):
    """A 3x3 convolution, residual blocks, and a 3x3 output convolution that starts near zero.

    Each number in `inputs` and `outputs` stands for that many plain channels, followed by a
    high-resolution picture packed into `scale ** 2` more. With `parametric` the activation is a
    PReLU that starts as `abs`. Unlike a ReLU's, its units cannot fall silent for good. With
    `coarse_blocks`, a `CoarseLevel` comes before the blocks. `planes` are further plain inputs.
    """

    alignment = TILE  # in bf16, rounding depends on a pixel's place in Winograd's tiles

    def __init__(
        self,
        *,
        inputs: Groups,
        outputs: Groups,
        scale: int,
        channels: int,
        blocks: int,
        parametric: bool = False,
        coarse_channels: int = 64,
        coarse_blocks: int = 0,
        planes: int = 0,
    ) -> None:
        super().__init__()
        self.inputs, self.outputs, self.scale = inputs, outputs, scale
        self.halo = 2 * blocks + 2
        self.head = Convolution(planes + sum(inputs) + len(inputs) * scale**2, channels)
        self.coarse: nn.Module = nn.Identity()
        if whole("coarse_blocks", coarse_blocks, least=0):
            width = whole("coarse_channels", coarse_channels)
            self.coarse = CoarseLevel(channels, width, coarse_blocks)
            self.halo, self.alignment = self.halo + 4 * coarse_blocks + 1, 2 * TILE
        self.blocks = nn.Sequential(
            *(ResidualBlock(channels, parametric=parametric) for _ in range(blocks))
        )
        self.tail = near_zero(channels, sum(outputs) + len(outputs) * scale**2)

    def forward(self, features: Tensor) -> Tensor:
        return self.tail(self.blocks(self.coarse(self.head(features))))

    def adapt(self, tensors: Mapping[str, Tensor], prefix: str) -> dict[str, Tensor]:
        """The first and last layers under `prefix` in `tensors`, brought to this trunk's scale.

        Blocks and a coarse level that the saved trunk lacks start by adding nothing, so that a
        network can grow without forgetting.
        """
        adapted = {}
        if f"{prefix}.head.weight" in tensors:
            for name, parameter in self.named_parameters(prefix):
                is_last_layer = name.split(".")[-2] in ("second", "up")
                if is_last_layer and name not in tensors and ".coarse.blocks." not in name:
                    adapted[name] = torch.zeros_like(parameter)
        if self.inputs and (head := tensors.get(key := f"{prefix}.head.weight")) is not None:
            rows = _at_scale(head.transpose(0, 1), self.inputs, self.scale, keep_sum=True)
            adapted[key] = rows.transpose(0, 1)
        for key in {f"{prefix}.tail.weight", f"{prefix}.tail.bias"} & tensors.keys():
            adapted[key] = _at_scale(tensors[key], self.outputs, self.scale, keep_sum=False)
        return adapted


@torch.no_grad()
def near_zero(inputs: int, outputs: int) -> Convolution:
    """An output layer that starts by adding next to nothing."""
    layer = Convolution(inputs, outputs)
    for parameter in layer.parameters():
        parameter.mul_(0.05)
    return layer


def chain_slopes(channels: int, layers: int) -> nn.ParameterList:
    """For PReLUs in a row. A quarter start linear, which serves as a skip, the rest as `abs`."""
    slopes = torch.where(torch.arange(channels) < channels // 4, 1.0, -1.0)
    return nn.ParameterList(slopes.clone() for _ in range(layers))


def _at_scale(weights: Tensor, groups: Groups, scale: int, *, keep_sum: bool) -> Tensor:
    """Weights for each pixel of a block, along the first axis, averaged onto another block."""
    side = math.isqrt(max(len(weights) - sum(groups), 0) // len(groups))
    sizes = [size for plain in groups for size in (plain, side**2)]
    if not side or sum(sizes) != len(weights):  # it has another number of hidden channels
        return weights
    parts = list(weights.split_with_sizes(sizes))
    for index in range(1, len(parts), 2):
        blocks = parts[index].reshape(side, side, -1).permute(2, 0, 1)
        resized = functional.adaptive_avg_pool2d(blocks, scale).permute(1, 2, 0)
        gain = (side / scale) ** 2 if keep_sum else 1
        parts[index] = gain * resized.reshape(scale**2, *weights.shape[1:])
    return torch.cat(parts)
