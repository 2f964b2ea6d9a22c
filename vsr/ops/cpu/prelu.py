"""PReLU and its gradients on channels-last pictures, where torch's own is not vectorised."""

from typing import Any

import numpy as np
import torch
from numba.extending import intrinsic
from torch import Tensor

from vsr.ops.backend import torch_as_fallback
from vsr.ops.cpu.support.compiled import Floats, as_array, compiled
from vsr.ops.cpu.support.vectors import LANES, constant, load, rectified, store


def prelu(features: Tensor, slopes: Tensor) -> Tensor:
    """`features.prelu(slopes)` for fp32 or bf16 `[B, C, H, W]` with at least `LANES` channels."""
    return _PRelu.apply(features.contiguous(memory_format=torch.channels_last), slopes.float())


class _PRelu(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, features: Tensor, slopes: Tensor) -> Tensor:
        result = torch.empty_like(features)
        _apply(_flat(features), as_array(slopes), _flat(result))
        ctx.save_for_backward(features, slopes)
        return result

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, Tensor]:
        (features, slopes), (grad,) = ctx.saved_tensors, grads
        with torch_as_fallback():
            result = torch.empty_like(features)
            sums = _gradients(_flat(features), as_array(slopes), _flat(grad), _flat(result))
            return result, torch.from_numpy(sums)
        passed = torch.where(features < 0, grad * slopes[:, None, None], grad)
        return passed, (grad.float() * features.clamp(max=0)).sum((0, 2, 3))


def _flat(features: Tensor) -> Floats:
    return as_array(features.permute(0, 2, 3, 1)).reshape(-1)


@intrinsic
def _where_negative(typing: Any, vector: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        negative = builder.fcmp_ordered("<", arguments[0], arguments[0].type(None))
        return builder.select(negative, *arguments[1:])

    return vector(vector, chosen, otherwise), emit


@compiled
def _apply(features: Floats, slopes: Floats, result: Floats) -> None:
    channels = len(slopes)
    for pixel in range(0, len(features), channels):
        for group in range(0, channels, LANES):
            c = min(group, channels - LANES)
            store(result, pixel + c, rectified(load(features, pixel + c), load(slopes, c)))


@compiled
def _gradients(features: Floats, slopes: Floats, grad: Floats, result: Floats) -> Floats:
    """Put that of `features` into `result`, and return that of `slopes`."""
    channels = len(slopes)
    # The last group of channels may overlap the one before, so each has sums of its own.
    sums, for_slopes = np.zeros(channels + LANES, np.float32), np.empty_like(slopes)
    for pixel in range(0, len(features), channels):
        for group in range(0, channels, LANES):
            c = min(group, channels - LANES)
            value, error = load(features, pixel + c), load(grad, pixel + c)
            store(result, pixel + c, _where_negative(value, error * load(slopes, c), error))
            store(
                sums, group, load(sums, group) + _where_negative(value, error * value, constant(0))
            )
    for group in range(0, channels, LANES):
        store(for_slopes, min(group, channels - LANES), load(sums, group))
    return for_slopes
