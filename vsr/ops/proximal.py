"""Proximal maps: `prox(v) = argmin_x penalty(x) + |x - v|^2 / 2`.

A threshold is a number from 0 up, or a tensor that broadcasts against the values.
"""

import torch
from torch import Tensor
from torch.nn import functional


def soft_threshold(values: Tensor, threshold: Tensor | float) -> Tensor:
    """For the penalty `threshold * |x|_1`: each value moves `threshold` towards zero."""
    if isinstance(threshold, Tensor):
        # The same as `values - values.clamp(...)`, whose gradient is several times as slow.
        return (values - threshold).relu() - (-threshold - values).relu()
    return functional.softshrink(values, threshold)


def hard_threshold(values: Tensor, threshold: Tensor | float) -> Tensor:
    """For the penalty `threshold^2 / 2 * |x|_0`: values no larger in size become zero."""
    if isinstance(threshold, Tensor):
        return values * (values.abs() > threshold)
    return functional.hardshrink(values, threshold)


def group_soft_threshold(values: Tensor, threshold: Tensor | float, dim: int) -> Tensor:
    """For the penalty `threshold * sum |x|_2`, with the lengths taken along `dim`.

    On the output of `vsr.ops.gradient.gradient` this is the step of isotropic total variation.
    """
    return values - project_to_ball(values, threshold, dim)


def project_to_ball(values: Tensor, radius: Tensor | float, dim: int) -> Tensor:
    """Shorten each vector along `dim` to at most `radius`: the dual of `group_soft_threshold`."""
    # The floor keeps both the quotient and its gradient finite at a zero vector.
    squares = (
        values.square().sum(dim, keepdim=True).clamp_min(torch.finfo(values.dtype).tiny ** 0.5)
    )
    return values * (radius * squares.rsqrt()).clamp_max(1)
