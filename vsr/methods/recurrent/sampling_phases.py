"""Where the samples of earlier frames fell, relative to those of the current one.

A frame brings new detail only if its samples fall between the old ones. Each axis therefore has a
running mean of `exp(2 pi i offset)`, which stands in for a Kalman filter's covariance: it is near 1
where nothing moves, and near 0 once every offset has been seen, or none.
"""

import math

import torch
from torch import Tensor

from vsr.ops.warp import warp

CHANNELS = 4  # the real parts for x and y, then the imaginary ones
_KEPT = 0.7  # the share of the mean that a frame keeps


def carried(phases: Tensor, flow: Tensor) -> Tensor:
    """`phases` as the frame sees them from which `flow` leads to theirs."""
    real, imaginary = warp(phases, flow).contiguous().split(2, 1)
    cos, sin = (2 * math.pi * flow).cos(), (2 * math.pi * flow).sin()
    return torch.cat([real * cos - imaginary * sin, real * sin + imaginary * cos], 1)


def with_frame(phases: Tensor) -> Tensor:
    """The mean once the current frame, whose offset is zero, has joined it."""
    real, imaginary = (_KEPT * phases).split(2, 1)
    return torch.cat([real + (1 - _KEPT), imaginary], 1)
