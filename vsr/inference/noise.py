"""How much noise a whole video has: for `vsr inspect`, and for finding that it has none.

Texture and text look like noise in one picture, but they move with the scene and noise does not.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vsr.flow import DisFlow
from vsr.ops.degradation import Degradation
from vsr.ops.resize import resize
from vsr.ops.warp import warp

_BLOCK = 8
_SMOOTH, _LOCAL_MEAN = Degradation.gaussian(1, 1.0), Degradation.local_mean(3)
_QUIET_SHARE, _QUIETEST_SHARE = 0.3, 0.08
# Measured on white noise: what those quantiles read of it, once warped or filtered.
_OF_A_DIFFERENCE, _OF_FINE_DETAIL = 1.23, 0.82


def motion_between(luma: Tensor, previous: Tensor) -> Tensor:
    """The flow for `temporal_noise`, from `[1, H, W]`. A blur keeps it from following the noise."""
    return DisFlow(finest_scale=1)(_SMOOTH(luma)[None], _SMOOTH(previous)[None])


def temporal_noise(planes: Tensor, previous: Tensor, flow: Tensor) -> float:
    """In 8-bit levels, from what the motion does not explain of `[C, H, W]` in 0..1."""
    size = planes.shape[-2], planes.shape[-1]
    steps = torch.tensor([size[1] / flow.shape[-1], size[0] / flow.shape[-2]]).view(2, 1, 1)
    moved = warp(previous[None], resize(flow, size) * steps, "bicubic")[0]
    return _quiet(_inside_bars(planes - moved, planes), _QUIET_SHARE) / _OF_A_DIFFERENCE


def spatial_noise(planes: Tensor) -> float:
    """For a lone picture: the fine detail of its smoothest parts."""
    detail = _inside_bars(planes - _LOCAL_MEAN(planes), planes)
    return _quiet(detail, _QUIETEST_SHARE) / _OF_FINE_DETAIL


def _inside_bars(values: Tensor, planes: Tensor) -> Tensor:
    """Without the blank rows and columns at the borders of `planes`, which have no noise."""
    for axis, other in ((-2, -1), (-1, -2)):
        varied = (planes.amax(other) > planes.amin(other)).any(0).nonzero().flatten().tolist()
        if varied:
            values = values.narrow(axis, varied[0], varied[-1] + 1 - varied[0])
    return values


def _quiet(values: Tensor, share: float) -> float:
    """That quantile of the blocks' standard deviations, in levels."""
    side = min(_BLOCK, *values.shape[-2:])
    mean, square = (functional.avg_pool2d(each, side) for each in (values, values.square()))
    return 255 * float(np.quantile((square - mean.square()).clamp(min=0).sqrt().numpy(), share))
