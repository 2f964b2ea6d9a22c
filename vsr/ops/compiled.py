"""What the compiled CPU loops share. Each stands in for a plain torch form, and must match it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray
from torch import Tensor

Floats = NDArray[np.float32]
Span = tuple[int, int]  # from, and up to
Result = TypeVar("Result")

compiled = njit(nogil=True, cache=True, fastmath={"contract", "reassoc"}, error_model="numpy")
#: For the small functions of an inner loop. They cannot allocate, and count no references.
inlined = njit(forceinline=True, fastmath={"contract"}, error_model="numpy", _nrt=False)

_PIXELS_FOR_A_THREAD = 16384


def is_plain(*tensors: Tensor) -> bool:
    """Whether NumPy can have them: fp32 on the CPU, with no gradient due and no graph traced."""
    return not torch.compiler.is_compiling() and all(
        each.is_cpu and each.dtype == torch.float32 and not each.requires_grad for each in tensors
    )


def share_out(work: Callable[[Span], Result], count: int, pixels_each: int) -> list[Result]:
    """`work` on spans that cover `count` rows or tiles, in as many threads as torch may use."""
    threads = min(torch.get_num_threads(), count, count * pixels_each // _PIXELS_FOR_A_THREAD)
    if threads <= 1:
        return [work((0, count))]
    first, *others = pairwise(count * index // threads for index in range(threads + 1))
    with ThreadPoolExecutor(len(others)) as pool:
        pending = pool.map(work, others)
        return [work(first), *pending]
