"""Backward warping. Flow is `[B, 2, H, W]`: `(dx, dy)` in pixels, on the first frame's grid."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import cv2
import torch
from torch import Tensor
from torch.autograd.functional import vjp
from torch.nn import functional

from vsr.ops.backend import can_use_kernels, torch_as_fallback
from vsr.ops.cpu.support import buffers
from vsr.ops.grid import sampling_grid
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
    if not (size[0] >= height and size[1] >= width and can_use_kernels(flow)):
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
    torch_form = partial(sample_grid, flow=flow, mode=mode)
    if (mode == "bilinear" or images.shape[1] == 1) and can_use_kernels(flow, images.detach()):
        with torch_as_fallback():
            from vsr.ops.cpu import warp_kernels

            kernel = warp_kernels.bilinear if mode == "bilinear" else warp_kernels.bicubic
            return _on_cpu(kernel, torch_form, images, flow)
    return torch_form(images)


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

    def torch_form(pictures: Tensor) -> Tensor:
        exact = flow.to(torch.promote_types(flow.dtype, torch.float32)) * scale
        fine = functional.interpolate(exact, scale_factor=float(scale), mode="nearest")
        warped = sample_grid(pictures, fine, "bicubic")
        return warped.to(torch.promote_types(pictures.dtype, flow.dtype))

    if can_use_kernels(flow, pictures.detach()):
        with torch_as_fallback():
            from vsr.ops.cpu import warp_kernels

            return _on_cpu(warp_kernels.blocks, torch_form, pictures, flow)
    return torch_form(pictures)


def sample_grid(images: Tensor, flow: Tensor, mode: Interpolation) -> Tensor:
    """`warp` in plain torch, for any device and precision, with a gradient to the flow."""
    grid = sampling_grid(flow)
    warped = functional.grid_sample(images.to(grid.dtype), grid, mode, "border", False)
    return warped.to(torch.promote_types(images.dtype, flow.dtype))


def _on_cpu(
    kernel: Any, torch_form: Callable[[Tensor], Tensor], images: Tensor, flow: Tensor
) -> Tensor:
    source = images.permute(0, 2, 3, 1)
    return _CpuWarp.apply(source, flow.contiguous(), kernel, torch_form).permute(0, 3, 1, 2)


class _CpuWarp(torch.autograd.Function):
    """One of `warp_kernels` on `[B, H, W, C]`, with its adjoint as the gradient."""

    @staticmethod
    def forward(ctx: Any, source: Tensor, flow: Tensor, kernel: Any, torch_form: Any) -> Tensor:
        ctx.flow, ctx.kernel, ctx.torch_form = flow, kernel, torch_form
        warped = buffers.empty(source.shape)
        kernel(source.detach().contiguous().numpy(), flow.numpy(), warped.numpy(), False)
        return warped

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, None, None, None]:
        (grad,) = grads
        source = grad.new_zeros(grad.shape)
        with torch_as_fallback():
            ctx.kernel(source.numpy(), ctx.flow.numpy(), grad.contiguous().numpy(), True)
            return source, None, None, None
        # A warp is linear, so its gradient is the same at any picture.
        _, adjoint = vjp(ctx.torch_form, source.permute(0, 3, 1, 2), grad.permute(0, 3, 1, 2))
        return adjoint.permute(0, 2, 3, 1), None, None, None
