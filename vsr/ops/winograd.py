"""3x3 convolution by Winograd's F(4x4, 3x3) (Lavin and Gray, 2016), with its gradients.

A 4x4 tile costs 36 multiplications for each pair of channels where the direct sum costs 144. torch
has no such path for fp32 on x86, which is what a processor without bf16 runs.
"""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vsr.ops import winograd_kernels as kernels
from vsr.ops.compiled import Floats, Span, is_plain, share_out
from vsr.ops.vectors import LANES

_G = torch.tensor([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_FILTER_TRANSFORM = torch.kron(_G, _G)
_NOTHING = np.zeros((0, 0, 0, 0), np.float32)
_HAS_WIDE_VECTORS = torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")


def is_faster(features: Tensor, weight: Tensor) -> bool:
    """Whether `convolve` can take these as they are, on a processor where it beats torch."""
    plain = is_plain(features.detach(), weight.detach()) and not torch.is_autocast_enabled("cpu")
    packed = plain and features.is_contiguous(memory_format=torch.channels_last)
    return packed and _HAS_WIDE_VECTORS and min(weight.shape[:2]) >= LANES


def convolve(
    features: Tensor,
    weight: Tensor,
    bias: Tensor,
    *,
    add: Tensor | None = None,
    rectify: bool = False,
) -> Tensor:
    """`conv2d(features, weight, bias, padding=1) + add`, through a ReLU if `rectify`.

    All are fp32 on the CPU, with at least 8 channels each way. The result is channels-last.
    """
    outputs, inputs = weight.shape[:2]
    if weight.shape[2:] != (3, 3) or bias.shape != (outputs,) or min(outputs, inputs) < LANES:
        raise ValueError(f"expected [>= 8, >= 8, 3, 3] and its bias, got {tuple(weight.shape)}")
    if features.ndim != 4 or features.shape[1] != inputs:
        raise ValueError(f"expected [B, {inputs}, H, W], got {tuple(features.shape)}")
    if add is not None and add.shape != (len(features), outputs, *features.shape[2:]):
        raise ValueError(f"cannot add {tuple(add.shape)} to the result")
    if not is_plain(*(each.detach() for each in (features, weight, bias, add) if each is not None)):
        raise ValueError("expected fp32 tensors on the CPU")
    return _Convolution.apply(features, weight, bias, add, rectify)


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, features: Tensor, weight: Tensor, bias: Tensor, add: Tensor | None, rectify: bool
    ) -> Tensor:
        features = features.contiguous(memory_format=torch.channels_last)
        result = _convolved(features, weight, bias, add, rectify)
        ctx.save_for_backward(features, weight, result if rectify else None)
        return result

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        features, weight, result = ctx.saved_tensors
        grad = grads[0].contiguous(memory_format=torch.channels_last)
        if result is not None:
            grad = torch.ops.aten.threshold_backward(grad, result, 0)
        turned, no_bias = weight.flip(2, 3).transpose(0, 1), weight.new_zeros(weight.shape[1])
        wanted = ctx.needs_input_grad
        return (
            _convolved(grad, turned, no_bias, None, False) if wanted[0] else None,
            _weight_gradient(features, grad).to(weight) if wanted[1] else None,
            grad.permute(0, 2, 3, 1).flatten(0, 2).sum(0) if wanted[2] else None,
            grad if wanted[3] else None,
            None,
        )


def _convolved(
    features: Tensor, weight: Tensor, bias: Tensor, add: Tensor | None, rectify: bool
) -> Tensor:
    taps = functional.pad(weight.permute(2, 3, 1, 0), [0, -len(weight) % kernels.COLUMNS])
    filters = (_FILTER_TRANSFORM @ taps.reshape(9, -1)).unflatten(1, taps.shape[2:]).numpy()
    shape = len(features), len(weight), *features.shape[2:]
    result = torch.empty(shape, dtype=torch.float32, memory_format=torch.channels_last)
    source, offsets, target = _array(features), bias.detach().contiguous().numpy(), _array(result)
    addend = _NOTHING if add is None else _array(add)
    work = partial(kernels.convolve, source, filters, offsets, addend, rectify, target)
    share_out(work, _tiles(features), kernels.TILE**2)
    return result


def _weight_gradient(features: Tensor, grad: Tensor) -> Tensor:
    inputs, outputs = features.shape[1], grad.shape[1]
    padded = inputs + -inputs % kernels.ROWS, outputs + -outputs % kernels.COLUMNS
    source, errors = _array(features), _array(grad)

    def part(tiles: Span) -> Tensor:
        filters = torch.zeros(kernels.POSITIONS, *padded)
        kernels.correlate(source, errors, filters.numpy(), tiles)
        return _FILTER_TRANSFORM.T @ filters.flatten(1)

    taps = (
        torch.stack(share_out(part, _tiles(features), kernels.TILE**2)).sum(0).view(3, 3, *padded)
    )
    return taps[:, :, :inputs, :outputs].permute(3, 2, 0, 1).contiguous()


def _array(features: Tensor) -> Floats:
    return features.detach().permute(0, 2, 3, 1).contiguous().numpy()


def _tiles(features: Tensor) -> int:
    down, across = (-(-side // kernels.TILE) for side in features.shape[2:])
    return len(features) * down * across
