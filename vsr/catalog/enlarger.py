"""A method as a plain function on clips, which is how fusion experiments get their start."""

from functools import cache, lru_cache

import torch
from torch import Tensor

from vsr.catalog.loading import resolve
from vsr.data.fusion.sampling import Enlarge
from vsr.inference.memory.guards import with_guards
from vsr.inference.streaming import stream
from vsr.media.picture import Size
from vsr.methods import Method


def clip_enlarger(name: str) -> Enlarge:
    """Enlarges whole clips on the CPU with the named method and its usual weights."""
    loaded = cache(lambda scale: resolve(name, scale=scale).at_scale(scale))

    @lru_cache(maxsize=8)
    def method(scale: int, size: Size) -> Method:
        return with_guards(loaded(scale), torch.device("cpu"), size=size)

    def enlarge(frames: Tensor, scale: int) -> Tensor:
        guarded = method(scale, (frames.shape[-2], frames.shape[-1]))
        return torch.stack(list(stream(guarded, frames, overlap=False)))

    return enlarge
