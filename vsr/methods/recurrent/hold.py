"""Stops the recurrence where the picture has stopped changing.

Slides, titles, animation and a codec's skipped blocks repeat pixels exactly, sometimes for hours.
They bring no new information, and iterating on them could only drift.
"""

import torch
from torch import Tensor

from vsr.ops.degradation import Degradation

_SETTLING_FRAMES = 4  # long enough to clear what a moving object left behind
_SIDE = 9  # of the neighbourhood that must be unchanged
_NEIGHBOURHOOD_MEAN = Degradation.local_mean(_SIDE)


def update_activity(activity: Tensor, frame: Tensor, previous: Tensor) -> Tensor:
    """1 near any pixel that differs from `previous`; elsewhere it falls towards 0."""
    changes = _NEIGHBOURHOOD_MEAN((frame != previous).to(frame.dtype))
    return torch.maximum((changes * 2 * _SIDE**2).clamp(max=1), activity - 1 / _SETTLING_FRAMES)


def held(old: Tensor, new: Tensor, activity: Tensor) -> Tensor:
    """Of two enlarged frames, `new` where `activity` is 1, `old` where it is 0, or a blend."""
    scale = new.shape[-1] // activity.shape[-1]
    before, after = (picture.unflatten(2, (-1, scale)) for picture in (old, new))
    widened = activity[..., None].expand(-1, -1, -1, -1, scale).flatten(3)[:, :, :, None]
    return torch.lerp(before, after, widened).flatten(2, 3)
