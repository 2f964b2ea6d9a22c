"""A 3x3 convolution layer that takes the fastest route on each processor."""

from functools import partial

import torch
from torch import Tensor, nn

from vsr.ops.backend import can_use_kernels, torch_as_fallback


class Convolution(nn.Conv2d):
    """Keeps the picture's size. The sum and the ReLU are done while the result is in registers."""

    bias: Tensor
    #: Whether inference may multiply in int16, which is wrong by about 0.3%.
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
        if can_use_kernels(input.detach(), dtypes=(torch.float32, torch.bfloat16)):
            with torch_as_fallback():
                from vsr.ops.cpu import fixed_point
                from vsr.ops.cpu.convolution import convolve, is_faster

                if is_faster(input, self.weight):
                    int16 = self.fixed_point and fixed_point.IS_FASTER
                    layer = partial(convolve, input, self.weight, self.bias, overwrite=True)
                    return layer(add=add, rectify=rectify, slopes=slopes, fixed_point=int16)
        result = super().forward(input)
        result = result if add is None else result.add_(add)
        result = result.relu_() if rectify else result
        return result if slopes is None else result.prelu(slopes.to(result.dtype))
