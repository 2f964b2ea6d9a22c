"""3x3 convolution with its gradients, by Winograd's method."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv_transpose2d
from torch.nn.grad import conv2d_weight

from vsr.ops.backend import torch_as_fallback
from vsr.ops.cpu.prelu import prelu
from vsr.ops.cpu.support import buffers
from vsr.ops.cpu.support.compiled import Floats, Span, as_array, share_out
from vsr.ops.cpu.support.kept import kept
from vsr.ops.cpu.support.vectors import FEATURES
from vsr.ops.cpu.support.vectors import WIDE_LANES as LANES
from vsr.ops.cpu.winograd import TILE, int16, kernels
from vsr.ops.cpu.winograd import filters as winograd_filters

# What the factors of the products are stored as, and how many of them an element holds.
_FACTORS = {
    torch.float32: (np.zeros(0, np.float32), 1),
    torch.bfloat16: (np.zeros(0, np.uint32), 2),
}
# With AMX, oneDNN's direct sum is twice as fast. An old system refuses a process that unit.
_HAS_AMX = "amx-bf16" in FEATURES and bool(getattr(torch.cpu, "_init_amx", lambda: False)())
IS_FASTER = {
    torch.float32: "avx2" in FEATURES,
    torch.bfloat16: "avx512bf16" in FEATURES and not _HAS_AMX,
}
#: A loop and the filters in its own layout.
_Route = tuple[Callable[..., None], object]


def is_faster(features: Tensor, weight: Tensor) -> bool:
    """Whether `convolve` can take these as they are, on a processor where it beats torch."""
    if torch.compiler.is_compiling() or not features.is_cpu or not IS_FASTER.get(features.dtype):
        return False
    autocast = torch.is_autocast_enabled("cpu")
    computed_in = torch.get_autocast_dtype("cpu") if autocast else weight.dtype
    is_packed = features.is_contiguous(memory_format=torch.channels_last)
    return is_packed and computed_in == features.dtype and min(weight.shape[:2]) >= LANES


def convolve(
    features: Tensor,
    weight: Tensor,
    bias: Tensor,
    *,
    add: Tensor | None = None,
    rectify: bool = False,
    slopes: Tensor | None = None,
    fixed_point: bool = False,
    overwrite: bool = False,
) -> Tensor:
    """`conv2d(features, weight, bias, padding=1) + add`, through a ReLU or a PReLU if asked.

    All are fp32 or bf16 on the CPU, with at least `LANES` channels each way. The result is
    channels-last, in the type of `features`. With `fixed_point` and no gradient due, an fp32
    picture of at least twice as many channels is multiplied in int16. With
    `overwrite` the result may take the memory of `add`.
    """
    outputs, inputs = weight.shape[:2]
    if weight.shape[2:] != (3, 3) or bias.shape != (outputs,) or min(outputs, inputs) < LANES:
        wanted = f"[>= {LANES}, >= {LANES}, 3, 3] and its bias"
        raise ValueError(f"expected {wanted}, got {tuple(weight.shape)}")
    if features.ndim != 4 or features.shape[1] != inputs:
        raise ValueError(f"expected [B, {inputs}, H, W], got {tuple(features.shape)}")
    if add is not None and add.shape != (len(features), outputs, *features.shape[2:]):
        raise ValueError(f"cannot add {tuple(add.shape)} to the result")
    if slopes is not None and (rectify or slopes.shape != bias.shape):
        raise ValueError(f"expected {outputs} slopes and no ReLU, got {tuple(slopes.shape)}")
    given = [each for each in (features, weight, bias, add, slopes) if each is not None]
    if not all(each.is_cpu and each.dtype in _FACTORS for each in given):
        raise ValueError("expected fp32 or bf16 tensors on the CPU")
    add = None if add is None else add.to(features.dtype)
    bias = bias.float()
    if not (torch.is_grad_enabled() and any(each.requires_grad for each in given)):
        slopes = torch.zeros_like(bias) if rectify else slopes
        fits = features.dtype == torch.float32 and inputs >= int16.LEAST_INPUTS
        factors = torch.int16 if fixed_point and fits else features.dtype
        route = kept(weight, factors, partial(_route, weight, factors))
        into = add if overwrite and add is not None and _can_hold_result(add, features) else None
        return _convolved(features, route, bias, add, slopes, into)
    result: Tensor = _Convolution.apply(features, weight.float(), bias, add, rectify)
    # Apart, because its gradient needs the signs.
    return result if slopes is None else prelu(result, slopes)


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, features: Tensor, weight: Tensor, bias: Tensor, add: Tensor | None, rectify: bool
    ) -> Tensor:
        features = features.contiguous(memory_format=torch.channels_last)
        slopes = torch.zeros_like(bias) if rectify else None
        result = _convolved(features, _route(weight, features.dtype), bias, add, slopes)
        ctx.save_for_backward(features, weight, result if rectify else None)
        return result

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        features, weight, result = ctx.saved_tensors
        grad = grads[0].contiguous(memory_format=torch.channels_last)
        if result is not None:
            grad = torch.ops.aten.threshold_backward(grad, result, 0)
        for_features, for_weight, for_bias, for_add, _ = ctx.needs_input_grad
        return (
            _input_gradient(weight, grad) if for_features else None,
            *(_layer_gradients(features, grad) if for_weight or for_bias else (None, None)),
            grad if for_add else None,
            None,
        )


def _route(weight: Tensor, dtype: torch.dtype, *, turned: bool = False) -> _Route:
    values = as_array(weight.float())
    if dtype == torch.int16:
        return int16.convolve, int16.transformed(values)
    return kernels.convolve, winograd_filters.transformed(values, turned, *_FACTORS[dtype])


def _can_hold_result(add: Tensor, features: Tensor) -> bool:
    """Channels that do not fill a vector are written twice, and would be added twice."""
    apart = add.untyped_storage().data_ptr() != features.untyped_storage().data_ptr()
    is_packed = add.is_contiguous(memory_format=torch.channels_last)
    return apart and is_packed and add.shape[1] % LANES == 0


def _convolved(
    features: Tensor,
    route: _Route,
    bias: Tensor,
    add: Tensor | None,
    slopes: Tensor | None,
    into: Tensor | None = None,
) -> Tensor:
    offsets = as_array(bias)
    shape = len(features), len(bias), *features.shape[2:]
    result = buffers.empty_channels_last(shape, features.dtype) if into is None else into
    source, target = _array(features), _array(result)
    addend = target[:0] if add is None else _array(add)
    factors = offsets[:0] if slopes is None else as_array(slopes.float())
    loop, filters = route
    work = partial(loop, source, filters, offsets, addend, factors, target)
    share_out(work, _tiles(features), TILE**2)
    return result


def _input_gradient(weight: Tensor, grad: Tensor) -> Tensor:
    with torch_as_fallback():
        route = _route(weight, grad.dtype, turned=True)
        return _convolved(grad, route, weight.new_zeros(weight.shape[1]), None, None)
    return conv_transpose2d(grad.float(), weight, padding=1).to(grad.dtype)


def _layer_gradients(features: Tensor, grad: Tensor) -> tuple[Tensor, Tensor]:
    """Those of the weight and the bias."""
    source, errors, like = _array(features), _array(grad), _FACTORS[features.dtype][0]

    def part(tiles: Span) -> tuple[Floats, Floats]:
        bias = np.empty(grad.shape[1], np.float32)
        filters = kernels.correlate(source, errors, like, bias, tiles)
        return winograd_filters.weight_gradient(filters, len(bias), features.shape[1]), bias

    with torch_as_fallback():
        weights, biases = zip(*share_out(part, _tiles(features), TILE**2), strict=True)
        return torch.from_numpy(reduce(np.add, weights)), torch.from_numpy(reduce(np.add, biases))
    shape = grad.shape[1], features.shape[1], 3, 3
    grad = grad.float()
    return conv2d_weight(features.float(), shape, grad, padding=1), grad.sum((0, 2, 3))


def _array(features: Tensor) -> Floats:
    return as_array(features.permute(0, 2, 3, 1))


def _tiles(features: Tensor) -> int:
    down, across = (-(-side // TILE) for side in features.shape[2:])
    return len(features) * down * across
