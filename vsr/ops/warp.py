"""Backward warping. Flow is `[B, 2, H, W]`: `(dx, dy)` in pixels, on the first frame's grid."""

from typing import Any, Literal

import cv2
import torch
from torch import Tensor
from torch.nn import functional

from vsr.ops.cpu import warp_kernels
from vsr.ops.cpu.compiled import is_plain
from vsr.ops.resampling.kernels import BILINEAR
from vsr.ops.resize import resize

Interpolation = Literal["bilinear", "bicubic"]


def resize_flow(flow: Tensor, size: tuple[int, int]) -> Tensor:
    """The same motion on a grid of `size`, in that grid's pixels."""
    height, width = flow.shape[-2:]
    if (height, width) == tuple(size):
        return flow
    dx, dy = flow.unbind(-3)
    scaled = torch.stack([dx * (size[1] / width), dy * (size[0] / height)], dim=-3)
    if torch.compiler.is_compiling():  # a graph for any size cannot hold a matrix for one
        return functional.interpolate(scaled, size, mode="bilinear", align_corners=False)
    if not (is_plain(flow) and size[0] >= height and size[1] >= width):
        return resize(scaled, size, BILINEAR)
    enlarged = flow.new_empty(*flow.shape[:-2], *size)  # the same result in a sixth of the time
    for plane, target in zip(scaled.flatten(0, -3), enlarged.flatten(0, -3), strict=True):
        cv2.resize(plane.numpy(), (size[1], size[0]), target.numpy())
    return enlarged


def warp(images: Tensor, flow: Tensor, mode: Interpolation = "bilinear") -> Tensor:
    """`result(p) = images(p + flow(p))` for `[B, C, H, W]`, with replicated borders.

    With the flow from frame A to frame B, this brings B onto A's grid. A flow of another size is
    resized first.
    """
    if flow.ndim != 4 or flow.shape[1] != 2 or len(flow) != len(images):
        raise ValueError(f"expected a flow of [{len(images)}, 2, H, W], got {tuple(flow.shape)}")
    flow = resize_flow(flow, (images.shape[-2], images.shape[-1]))
    if not (is_plain(flow, images.detach()) and (mode == "bilinear" or images.shape[1] == 1)):
        return sample_grid(images, flow, mode)
    kernel = warp_kernels.bilinear if mode == "bilinear" else warp_kernels.bicubic
    return _on_cpu(kernel, images, flow)


def warp_blocks(pictures: Tensor, flow: Tensor, scale: int) -> Tensor:
    """Bicubic `warp` of `[B, 1, scale * H, scale * W]`: each vector moves one block as a whole.

    A block's pixels share their weights, which makes this several times as fast on a CPU.
    """
    if not torch.compiler.is_compiling() and flow.shape != (
        len(pictures),
        2,
        *(side / scale for side in pictures.shape[-2:]),
    ):
        raise ValueError(f"a flow of {tuple(flow.shape)} does not fit {tuple(pictures.shape)}")
    if not is_plain(flow, pictures.detach()):
        fine = functional.interpolate(flow * scale, scale_factor=float(scale), mode="nearest")
        return sample_grid(pictures, fine, "bicubic")
    return _on_cpu(warp_kernels.blocks, pictures, flow)


def _on_cpu(kernel: Any, images: Tensor, flow: Tensor) -> Tensor:
    return _CpuWarp.apply(images.permute(0, 2, 3, 1), flow.contiguous(), kernel).permute(0, 3, 1, 2)


def sample_grid(images: Tensor, flow: Tensor, mode: Interpolation) -> Tensor:
    """`warp` in plain torch, for any device and precision, with a gradient to the flow."""
    height, width = images.shape[-2:]
    dx, dy = flow.unbind(1)
    columns = torch.arange(width, device=flow.device, dtype=flow.dtype) + 0.5
    rows = torch.arange(height, device=flow.device, dtype=flow.dtype)[:, None] + 0.5
    grid = torch.stack([(dx + columns) * (2 / width) - 1, (dy + rows) * (2 / height) - 1], dim=-1)
    return functional.grid_sample(images, grid, mode, padding_mode="border", align_corners=False)


class _CpuWarp(torch.autograd.Function):
    """One of `warp_kernels`, with its adjoint as the gradient."""

    @staticmethod
    def forward(ctx: Any, source: Tensor, flow: Tensor, kernel: Any) -> Tensor:
        ctx.flow, ctx.kernel = flow, kernel
        warped = source.new_empty(source.shape)
        kernel(source.detach().contiguous().numpy(), flow.numpy(), warped.numpy(), False)
        return warped

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, None, None]:
        source = grads[0].new_zeros(grads[0].shape)
        ctx.kernel(source.numpy(), ctx.flow.numpy(), grads[0].contiguous().numpy(), True)
        return source, None, None
