"""Forward warping onto a finer grid: the SPMC layer (Tao et al., 2017), in plain torch."""

import torch
from torch import Tensor

from vsr.ops.grid import displaced_centres


def splat(images: Tensor, flow: Tensor, scale: int = 1) -> Tensor:
    """Move each pixel of `[B, C, h, w]` along `flow` onto a grid `scale` times as fine.

    `flow` is `[B, 2, h, w]`, from `images` to the target frame. Pixel `p` lands at

        scale * (p + flow(p) + 0.5) - 0.5

    and is added to the four nearest pixels with bilinear weights. Nothing is divided by the summed
    weights, so holes stay 0, and what lands outside is dropped. That makes this the adjoint of
    bilinear sampling at the same positions with a border of zeros.
    """
    batch, channels, height, width = images.shape
    if flow.shape != (expected := (batch, 2, height, width)):
        raise ValueError(f"expected a flow of {list(expected)}, got {tuple(flow.shape)}")
    size = (height * scale, width * scale)
    x, y = displaced_centres(flow)
    across, across_weights = _two_nearest(x * scale - 0.5, size[1])
    down, down_weights = _two_nearest(y * scale - 0.5, size[0])

    index = (down[:, :, None] * size[1] + across[:, None]).flatten(1)
    weights = (down_weights[:, :, None] * across_weights[:, None]).flatten(1, 2)
    shares = (images[:, :, None] * weights[:, None]).flatten(2)
    canvas = shares.new_zeros(batch, channels, size[0] * size[1])
    canvas.scatter_add_(2, index[:, None].expand_as(shares), shares)
    return canvas.unflatten(2, size).to(torch.promote_types(images.dtype, flow.dtype))


def _two_nearest(position: Tensor, length: int) -> tuple[Tensor, Tensor]:
    """Indices and weights `[B, 2, h, w]` along one axis. Pixels outside get no weight."""
    before = position.detach().floor()
    pixels = torch.stack([before, before + 1], 1)
    weights = torch.stack([before + 1 - position, position - before], 1)
    inside = (pixels >= 0) & (pixels < length)
    return torch.where(inside, pixels, 0).long(), torch.where(inside, weights, 0)
