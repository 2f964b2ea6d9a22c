"""What the compiled CPU loops share. Each stands in for a plain torch form, and must match it."""

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray
from torch import Tensor

Floats = NDArray[np.float32]

compiled = njit(nogil=True, cache=True, fastmath={"contract", "reassoc"}, error_model="numpy")


def is_plain(*tensors: Tensor) -> bool:
    """Whether NumPy can have them: fp32 on the CPU, with no gradient due and no graph traced."""
    return not torch.compiler.is_compiling() and all(
        each.is_cpu and each.dtype == torch.float32 and not each.requires_grad for each in tensors
    )
