"""Motion compensation without parameters. Gradients reach both the pictures and the flow.

A flow from frame A to frame B is `[B, 2, H, W]`: `(dx, dy)` in pixels on A's grid, so that
`A(p) = B(p + flow(p))`. Pictures have any number of channels.
"""

from typing import get_args

from torch import Tensor, nn

from vsr.checks import whole
from vsr.errors import unknown_name
from vsr.ops.jubw import NearestSamples, jubw
from vsr.ops.splat import splat
from vsr.ops.warp import Interpolation, resize_flow, warp


class Warp(nn.Module):
    """Backward warping, `result(p) = images(p + flow(p))`, with replicated borders.

    Args:
        mode: `bilinear` or `bicubic`.
    """

    def __init__(self, mode: Interpolation = "bilinear") -> None:
        super().__init__()
        if mode not in get_args(Interpolation):
            raise unknown_name("mode", str(mode), get_args(Interpolation))
        self.mode = mode

    def forward(self, images: Tensor, flow: Tensor) -> Tensor:
        """`[B, C, H, W]` on the target's grid. `flow`, of any size, leads from the target."""
        return warp(images, flow, self.mode)


class Spmc(nn.Module):
    """Sub-pixel motion compensation (Tao et al., 2017): forward warping onto a finer grid.

    Pixel `p` is shared bilinearly among the four pixels around `scale (p + flow(p) + 0.5) - 0.5`.
    Where nothing lands, the result is 0.
    """

    def __init__(self, scale: int) -> None:
        super().__init__()
        self.scale = whole("the scale", scale)

    def forward(self, images: Tensor, flow: Tensor) -> Tensor:
        """`[B, C, h, w]` to `[B, C, scale * h, scale * w]`.

        `flow`, of any size, leads to the target: the opposite way from the other warps'.
        """
        return splat(images, resize_flow(flow, (images.shape[-2], images.shape[-1])), self.scale)


class Jubw(nn.Module):
    """Joint upsampling and backward warping (Makansi et al., 2017), which interpolates nothing.

    Each fine pixel gets the coarse pixel nearest to where it came from, and its distance from it.
    The flow's gradient comes through the distances alone.
    """

    def __init__(self, scale: int) -> None:
        super().__init__()
        self.scale = whole("the scale", scale)

    def forward(self, images: Tensor, flow: Tensor) -> NearestSamples:
        """`values`, `distances` and `inside`, of C, 2 and 1 channels at `scale` times the size.

        `images` are `[B, C, h, w]`. `flow`, of any size, leads from the target.
        """
        size = self.scale * images.shape[-2], self.scale * images.shape[-1]
        return jubw(images, resize_flow(flow, size), self.scale)
