"""Frames to and from a device. CUDA copies go through pinned memory, so they overlap its work."""

import torch
from torch import Tensor


def upload(values: Tensor, device: torch.device) -> Tensor:
    """`values` on `device`. The copy is queued ahead of whatever will use it."""
    if device.type == "cuda" and values.is_cpu:
        return values.pin_memory().to(device, non_blocking=True)
    return values.to(device)


def download(values: Tensor) -> Tensor:
    """`values` on the CPU, contiguous and in fp32. Only the calling thread waits for them."""
    values = values.detach().float().contiguous()
    if values.is_cuda:
        return torch.empty(values.shape, pin_memory=True).copy_(values)
    return values.cpu()
