"""Frames to and from a device. CUDA copies go through pinned memory, so they overlap its work."""

import torch
from torch import Tensor

from vsr.media.picture import Layout, Levels, Plane


def upload(values: Tensor, device: torch.device) -> Tensor:
    """`values` on `device`. The copy is queued ahead of whatever will use it."""
    if device.type == "cuda" and values.is_cpu:
        return values.pin_memory().to(device, non_blocking=True)
    return values.to(device)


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
