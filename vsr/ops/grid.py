"""The one pixel grid. A picture spans `0..W` and `0..H`, so pixel `i` has its centre at `i + 0.5`.

Coordinates are at least fp32, since bf16 cannot count past 256, nor fp16 past 2048.
"""

from functools import lru_cache

import torch
from torch import Tensor


def pixel_centres(like: Tensor) -> tuple[Tensor, Tensor]:
    """`x` as `[1, W]` and `y` as `[H, 1]`, for pictures `[..., H, W]`."""
    dtype = torch.promote_types(like.dtype, torch.float32)
    make = _centres if torch.compiler.is_compiling() else _cached_centres
    y, x = (make(side, like.device, dtype) for side in like.shape[-2:])
    return x[None], y[:, None]


def _centres(length: int, device: torch.device, dtype: torch.dtype) -> Tensor:
    return torch.arange(length, device=device, dtype=dtype) + 0.5


# Cached tensors outlive the caller, so they must be usable under autograd later.
_cached_centres = lru_cache(maxsize=256)(torch.inference_mode(False)(_centres))


def displaced_centres(flow: Tensor) -> tuple[Tensor, Tensor]:
    """`p + flow(p)` for a `[B, 2, H, W]` flow: `x` and `y`, each `[B, H, W]`."""
    x, y = pixel_centres(flow)
    dx, dy = flow.unbind(1)
    return dx + x, dy + y


def sampling_grid(flow: Tensor) -> Tensor:
    """`normalised_grid` of the `displaced_centres`, in half the passes."""
    if torch.compiler.is_compiling():
        return normalised_grid(*displaced_centres(flow), flow)
    dtype, (height, width) = torch.promote_types(flow.dtype, torch.float32), flow.shape[-2:]
    y, x = (_normalised_centres(side, flow.device, dtype) for side in (height, width))
    return torch.stack(
        [x.add(flow[:, 0], alpha=2 / width), y[:, None].add(flow[:, 1], alpha=2 / height)], -1
    )


@lru_cache(maxsize=256)
@torch.inference_mode(False)
def _normalised_centres(length: int, device: torch.device, dtype: torch.dtype) -> Tensor:
    return _centres(length, device, dtype) * (2 / length) - 1


def normalised_grid(x: Tensor, y: Tensor, like: Tensor) -> Tensor:
    """Positions as `[..., 2]`, with the edges of `like` at -1 and 1, as `grid_sample` wants."""
    height, width = like.shape[-2:]
    return torch.stack(torch.broadcast_tensors(x * (2 / width) - 1, y * (2 / height) - 1), -1)
