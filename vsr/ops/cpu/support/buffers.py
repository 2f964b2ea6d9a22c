"""Large results of the loops go into memory that is used again and again.

The system hands out a large block untouched, and takes it back when it is freed. Faulting its pages
in for every frame costs as much as a convolution on it.
"""

import math
import mmap
import threading
import weakref
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

_LEAST_BYTES = 2 << 20  # the allocator keeps smaller blocks by itself
_MOST_WASTE = 2  # a block serves a request of at least its size over this
_IDLE_REQUESTS = 400  # a block that has waited for this many is of a size that is no longer in use

_lock = threading.Lock()
#: A finaliser can run inside `empty`, so it only appends here, and takes no lock.
_returned: deque[mmap.mmap] = deque()
_idle: list[tuple[mmap.mmap, int]] = []  # each with the request at which it came back
_requests = 0


def empty(shape: Sequence[int], dtype: torch.dtype = torch.float32) -> Tensor:
    """As `torch.empty`. The memory comes back when the last view of it is gone."""
    size = math.prod(shape) * dtype.itemsize
    if size < _LEAST_BYTES:
        return torch.empty(shape, dtype=dtype)
    try:
        block = _take(size)
    except OSError as error:
        raise MemoryError(f"cannot allocate {size} bytes") from error
    lent = np.frombuffer(block, np.uint8, size)
    weakref.finalize(lent, _returned.append, block)
    return torch.empty(0, dtype=dtype).set_(torch.from_numpy(lent).untyped_storage()).resize_(shape)


def empty_channels_last(shape: Sequence[int], dtype: torch.dtype = torch.float32) -> Tensor:
    """`empty` for `[B, C, H, W]`, with a pixel's channels next to each other."""
    batch, channels, height, width = shape
    return empty((batch, height, width, channels), dtype).permute(0, 3, 1, 2)


def _take(size: int) -> mmap.mmap:
    global _requests
    with _lock:
        _requests += 1
        while _returned:
            _idle.append((_returned.popleft(), _requests))
        # Of equal blocks, the last that came back is the likeliest to be in the cache.
        recent = [each for each in _idle if _requests - each[1] < _IDLE_REQUESTS]
        _idle[:] = sorted(recent, key=lambda each: (len(each[0]), -each[1]))
        index = bisect_left(_idle, size, key=lambda each: len(each[0]))
        if index < len(_idle) and len(_idle[index][0]) <= _MOST_WASTE * size:
            return _idle.pop(index)[0]
        if index and _MOST_WASTE * len(_idle[index - 1][0]) >= size:
            del _idle[index - 1]  # the new block will serve its requests too
    return mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
