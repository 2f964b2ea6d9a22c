"""The results at other scales, from the estimate at x2 and one more layer of each network."""

from functools import partial

import torch
from torch import Tensor
from torch.nn import functional

from vsr.methods.yuv.cues import ChromaCues, LumaCues
from vsr.methods.yuv.layout import SCALE
from vsr.ops import left_sited
from vsr.ops.degradation import Degradation
from vsr.ops.resampling.kernels import LANCZOS
from vsr.ops.resize import enlarge

_HALVE = Degradation.resizing(SCALE, "swscale")
_GAIN = 32


def output_count(scale: int) -> int:
    """That of the layer, for each plane."""
    return {1: 2, SCALE: 0}.get(scale, scale**2)


def at_scale(
    scale: int, estimate: Tensor, outputs: Tensor | None, cues: LumaCues | ChromaCues
) -> Tensor:
    """`estimate` is that of the frame of `cues`, and `outputs` are that layer's.

    At x1 a gate takes what it believes of the change. Even the true picture does not reduce to the
    frame unless the filter is the one that made it, so the whole change would spoil a good input.
    """
    if scale == SCALE:
        return estimate
    assert outputs is not None
    frame, is_chroma = cues.frame, isinstance(cues, ChromaCues)
    up = left_sited.enlarge if is_chroma else enlarge
    down = partial(left_sited.reduce, scale=SCALE, kernel="swscale") if is_chroma else _HALVE
    structure = functional.interpolate(cues.structure, size=frame.shape[-2:])[:, :, None]
    outputs = outputs.float().unflatten(1, (frame.shape[1], -1))
    if scale == 1:
        gate, residual = outputs.unbind(2)
        change = torch.addcmul(residual / _GAIN, (2 * gate).sigmoid(), down(estimate) - frame)
        return torch.addcmul(frame, structure[:, :, 0], change)
    detail = functional.pixel_shuffle((outputs * structure).flatten(1, 2), scale)
    if scale % SCALE:
        return down(up(estimate, scale, LANCZOS)).add(detail, alpha=1 / _GAIN)
    return up(estimate, scale // SCALE, LANCZOS).add(detail, alpha=1 / _GAIN)
