"""A 3x3 convolution layer that takes the fastest route on each processor."""

from functools import partial

import torch
from torch import Tensor, nn

from vsr.ops.backend import can_use_kernels, torch_as_fallback

_LOOP_TYPES = torch.float32, torch.bfloat16


class Convolution(nn.Conv2d):
    """Keeps the picture's size. The sum and the ReLU are done while the result is in registers."""

    bias: Tensor
    #: Whether inference may multiply in 16-bit whole numbers, which is wrong by about 0.3%.
    fixed_point = False

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs, 3, padding=1)

    def forward(
        self,
        input: Tensor,
        *,
        add: Tensor | None = None,
        rectify: bool = False,
        slopes: Tensor | None = None,
    ) -> Tensor:
        """`conv2d(input) + add`, through a ReLU or a PReLU if asked. It may overwrite `add`."""
        if can_use_kernels(input.detach(), dtypes=_LOOP_TYPES):
            with torch_as_fallback():
                from vsr.ops.cpu import fixed_point
                from vsr.ops.cpu.winograd.convolution import convolve, is_faster

                if is_faster(input, self.weight):
                    whole = self.fixed_point and fixed_point.IS_FASTER
                    layer = partial(convolve, input, self.weight, self.bias, overwrite=True)
                    return layer(add=add, rectify=rectify, slopes=slopes, fixed_point=whole)
        if input.is_cpu and self.weight.dtype == torch.bfloat16 and _can_fuse():
            result = self._fused(input, add, "relu" if rectify else None)
        else:
            result = super().forward(input)
            result = result if add is None else result.add_(add)
            result = result.relu_() if rectify else result
        return result if slopes is None else _prelu(result, slopes)

    def _fused(self, input: Tensor, add: Tensor | None, activation: str | None) -> Tensor:
        operators, layer = torch.ops.mkldnn, (self.weight, self.bias, [1, 1], [1, 1], [1, 1], 1)
        if add is None:
            return operators._convolution_pointwise(input, *layer, activation or "none", [], None)
        in_place = operators._convolution_pointwise_.binary
        return in_place(add, input, *layer, "add", None, activation, [], None)


def _prelu(features: Tensor, slopes: Tensor) -> Tensor:
    """It may overwrite `features`. With AMX, torch's own takes longer than the convolution."""
    if can_use_kernels(features.detach(), dtypes=_LOOP_TYPES):
        with torch_as_fallback():
            from vsr.ops.cpu.prelu import prelu, prelu_in_place
            from vsr.ops.cpu.vectors import LANES

            packed = features.is_contiguous(memory_format=torch.channels_last)
            if packed and len(slopes) % LANES == 0:
                return (prelu if torch.is_grad_enabled() else prelu_in_place)(features, slopes)
    return features.prelu(slopes.to(features.dtype))


def _can_fuse() -> bool:
    """The operator is private to torch and has no gradient, so it is used only where it is safe."""
    if torch.is_grad_enabled() or torch.compiler.is_compiling():
        return False
    present = hasattr(torch.ops.mkldnn, "_convolution_pointwise_")
    return present and bool(torch.ops.mkldnn._is_mkldnn_bf16_supported())
