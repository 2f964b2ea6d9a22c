"""FlowNet2-SD (Ilg et al., 2017), with the layer names of the published PyTorch checkpoint."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vsr.flow.contract import FlowEstimator
from vsr.ops.width import narrowed

_SLOPE = 0.1
_STRIDE = 64
#: The channels of `convL` and `convL_1`, for levels 1 to 6.
_ENCODER = ((64, 128), (128, 128), (256, 256), (512, 512), (512, 512), (1024, 1024))
#: The channels of `deconvL` and `inter_convL`.
_DECODER = {5: 512, 4: 256, 3: 128, 2: 64}


def _activated(layer: nn.Module) -> nn.Sequential:
    return nn.Sequential(layer, nn.LeakyReLU(_SLOPE, inplace=True))


def _conv(inputs: int, outputs: int, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 3, stride, 1)


def _doubling(inputs: int, outputs: int) -> nn.ConvTranspose2d:
    return nn.ConvTranspose2d(inputs, outputs, 4, 2, 1)


class FlowNet2SD(FlowEstimator):
    """The FlowNet for small displacements. Luma goes into each of a frame's three channels.

    `flow_scale` turns its output into pixels. The published weights need 0.05, although the best
    known port multiplies by 20.
    """

    #: Set for mixed-precision training: the layers run in this type, and the weights stay fp32.
    autocast: torch.dtype | None = None

    def __init__(self, *, width: float = 1.0, flow_scale: float = 0.05) -> None:
        super().__init__()
        self.flow_scale = flow_scale
        channels = narrowed(64, width)
        self.conv0 = _activated(_conv(6, channels))
        skips = {}
        for level, pair in enumerate(_ENCODER, 1):
            strided, skips[level] = (narrowed(each, width) for each in pair)
            self.add_module(f"conv{level}", _activated(_conv(channels, strided, 2)))
            self.add_module(f"conv{level}_1", _activated(_conv(strided, skips[level])))
            channels = skips[level]
        self.predict_flow6 = _conv(channels, 2)
        for level, published in _DECODER.items():
            decoded = narrowed(published, width)
            self.add_module(f"deconv{level}", _activated(_doubling(channels, decoded)))
            self.add_module(f"upsampled_flow{level + 1}_to_{level}", _doubling(2, 2))
            channels = skips[level] + decoded + 2
            self.add_module(f"inter_conv{level}", nn.Sequential(_conv(channels, decoded)))
            self.add_module(f"predict_flow{level}", _conv(decoded, 2))
        self._initialise()
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    @torch.no_grad()
    def _initialise(self) -> None:
        """Start from no motion, bilinear upsampling, and filters that compare the two frames."""
        taps = torch.tensor([0.25, 0.75, 0.75, 0.25])
        for name, parameter in self.named_parameters():
            if parameter.ndim == 1:
                parameter.zero_()
            elif name.startswith("upsampled"):
                parameter.copy_(torch.eye(2)[..., None, None] * taps.outer(taps))
            elif name.startswith("predict"):
                parameter.mul_(0.1)
            else:
                nn.init.kaiming_uniform_(parameter, _SLOPE)
        # Motion shows in the product of a spatial and a temporal difference, and a rectifier can
        # form that product from their sum and their difference.
        spatial, temporal = self.get_parameter("conv0.0.weight").clone().split(3, 1)
        spatial = spatial - spatial.mean((2, 3), keepdim=True)
        temporal = temporal.sum((2, 3), keepdim=True) * taps.new_tensor([[1], [2], [1]]) / 16
        temporal = temporal * taps.new_tensor([1, 2, 1])
        both = torch.cat([spatial + temporal, spatial - temporal], 1)
        self.get_parameter("conv0.0.weight").copy_(4 * both)

    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        finest = self.pyramid(first, second)[-1]
        flow = functional.interpolate(finest, scale_factor=4, mode="bilinear")
        return flow[..., : first.shape[-2], : first.shape[-1]].contiguous()

    def pyramid(self, first: Tensor, second: Tensor) -> list[Tensor]:
        """The flows at 1/64 to 1/4 of the frames, padded to multiples of 64. All are in pixels."""
        pair = torch.cat([first, second], 1)
        pair = pair - pair.mean((1, 2, 3), keepdim=True)
        height, width = pair.shape[-2:]
        pair = functional.pad(pair, [0, -width % _STRIDE, 0, -height % _STRIDE], mode="replicate")
        colours = pair.repeat_interleave(3, 1).contiguous(memory_format=torch.channels_last)
        if self.autocast is None:
            flows = self._layers(colours)
        else:
            with torch.autocast(colours.device.type, self.autocast):
                flows = self._layers(colours)
        return [flow.to(first.dtype) * self.flow_scale for flow in flows]

    def _layers(self, colours: Tensor) -> list[Tensor]:
        layer = self.get_submodule
        features, skips = self.conv0(colours), {}
        for level in range(1, len(_ENCODER) + 1):
            features = skips[level] = layer(f"conv{level}_1")(layer(f"conv{level}")(features))
        flows = [self.predict_flow6(features)]
        for level in _DECODER:
            coarse = layer(f"upsampled_flow{level + 1}_to_{level}")(flows[-1])
            features = torch.cat([skips[level], layer(f"deconv{level}")(features), coarse], 1)
            flows.append(layer(f"predict_flow{level}")(layer(f"inter_conv{level}")(features)))
        return flows
