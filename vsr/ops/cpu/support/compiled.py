"""What the compiled CPU loops share. Each stands in for a torch form, and must match it."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray
from torch import Tensor

from vsr.ops.cpu.support.jit import jit
from vsr.ops.cpu.support.parallel import thread_count, with_helpers

Floats = NDArray[np.float32]
Span = tuple[int, int]  # from, and up to
Result = TypeVar("Result")

compiled = jit(fastmath={"contract", "reassoc"}, error_model="numpy")
#: For the small functions of an inner loop. They cannot allocate, and count no references, so
#: they must not return an array to a `compiled` function, which would free it.
inlined = njit(forceinline=True, fastmath={"contract"}, error_model="numpy", _nrt=False)

_PIXELS_IN_A_SPAN, _SPANS_FOR_A_THREAD = 8192, 6


@compiled
def zeros(length: int, like: NDArray[Any]) -> NDArray[Any]:
    """An array of `like`'s type that starts on a line of the cache, so that no vector spans two."""
    spare = np.zeros(length + 32, like.dtype)
    start = -np.int64(spare.ctypes.data) % 64 // spare.itemsize
    return spare[start : start + length]


def as_array(tensor: Tensor) -> Floats:
    """A contiguous array, which shares its memory if it can. bf16 becomes `uint16`."""
    values = tensor.detach().contiguous()
    return (values.view(torch.uint16) if values.dtype == torch.bfloat16 else values).numpy()


def share_out(work: Callable[[Span], Result], count: int, pixels_each: int) -> list[Result]:
    """`work` on spans that cover `count` rows or tiles, in as many threads as are free."""
    most = min(count, count * pixels_each // _PIXELS_IN_A_SPAN)
    if (threads := min(thread_count(), most)) <= 1:
        return [work((0, count))]
    parts = min(most, _SPANS_FOR_A_THREAD * threads)
    spans = pairwise(count * index // parts for index in range(parts + 1))
    return with_helpers(work, list(spans), threads - 1)
