"""Frames to and from a device. CUDA copies go through pinned memory, so they overlap its work."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from vsr.media.picture import UNIT_CHROMA, Layout, Levels, Picture, Plane


def upload(values: Tensor, device: torch.device) -> Tensor:
    """`values` on `device`. The copy is queued ahead of whatever will use it."""
    if device.type == "cuda" and values.is_cpu:
        return values.pin_memory().to(device, non_blocking=True)
    return values.to(device)


def _uploaded(planes: Sequence[Plane], device: torch.device) -> Tensor:
    """`[N, H, W]`. Planes go up as they are stored, which is a quarter of their size in fp32."""
    stored = np.stack(planes)
    # Few devices have uint16, so its bits travel as int16.
    is_wide = stored.dtype == np.uint16
    values = upload(torch.from_numpy(stored.view(np.int16) if is_wide else stored), device)
    return values.int() & 0xFFFF if is_wide else values


def luma_on(device: torch.device, pictures: Sequence[Picture]) -> Tensor:
    """The `unit_luma` of pictures of one size and layout, `[N, 1, H, W]`."""
    return _uploaded([each.luma for each in pictures], device)[:, None] / pictures[0].layout.unit


def chroma_on(device: torch.device, pictures: Sequence[Picture]) -> Tensor:
    """Their `unit_chroma`, `[N, 2, h, w]`."""
    planes = _uploaded([plane for each in pictures for plane in each.chroma], device)
    zero, span = pictures[0].layout.chroma_levels
    unit = (planes - float(zero)).mul_(UNIT_CHROMA.span / span).add_(UNIT_CHROMA.zero)
    return unit.unflatten(0, (-1, 2))


def download(values: Tensor) -> Tensor:
    """`values` on the CPU, contiguous, and floats in fp32. Only the calling thread waits."""
    values = (values.detach().float() if values.is_floating_point() else values).contiguous()
    if values.is_cuda:
        return torch.empty(values.shape, dtype=values.dtype, pin_memory=True).copy_(values)
    return values.cpu()


def download_planes(values: Tensor, old: Levels, new: Levels, layout: Layout) -> Plane:
    """For `compose`. A GPU rounds them to the `new` levels first, which leaves less to copy."""
    if values.is_cpu or layout.rgb:
        return download(values).numpy()
    gain = new.span / old.span
    levels = (values * gain).add_(new.zero - gain * old.zero).round_().clamp_(0, layout.peak)
    # Few devices have uint16, and int32 wraps round to the same bits.
    whole = levels.byte() if layout.depth <= 8 else levels.int().short()
    return download(whole).numpy().view(layout.integer_type)
