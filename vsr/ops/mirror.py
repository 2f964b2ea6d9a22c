"""Mirrored borders of any width."""

import torch
from torch import Tensor


def mirror_pad(images: Tensor, left: int, right: int, top: int, bottom: int) -> Tensor:
    """Extend `[..., H, W]` as `c b a | a b c | c b a`, however small the picture is."""
    return _extend(_extend(images, left, right, -1), top, bottom, -2)


def _extend(images: Tensor, before: int, after: int, dim: int) -> Tensor:
    length = images.shape[dim]
    if max(before, after) > length:
        places = torch.arange(-before, length + after, device=images.device) % (2 * length)
        return images.index_select(dim, torch.minimum(places, 2 * length - 1 - places))
    first, last = images.narrow(dim, 0, before), images.narrow(dim, length - after, after)
    return torch.cat([first.flip(dim), images, last.flip(dim)], dim)
