"""The one door to the compiled CPU loops, which stand in for torch forms and must match them::

    if can_use_kernels(images):
        with torch_as_fallback():
            from vsr.ops.cpu import separable

            return separable.enlarged(images, taps)
    return ...  # the torch form

Loops are imported behind the door, so numba is loaded only if one runs. `VSR_KERNELS=0` keeps the
door shut. `VSR_KERNELS=1` makes a loop that cannot run an error, where it is otherwise a warning.
"""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import torch
from torch import Tensor

from vsr.errors import KernelError, SettingError

_SWITCH = os.environ.get("VSR_KERNELS", "")
if _SWITCH not in ("", "0", "1"):
    raise SettingError(f"VSR_KERNELS must be 0 (off), 1 (required) or unset, got {_SWITCH!r}")

log = logging.getLogger(__name__)

_usable: bool | None = False if _SWITCH == "0" else None  # None until numba has been tried
_loading = threading.Lock()  # numba's circular imports break if two threads enter them


def can_use_kernels(*tensors: Tensor, dtypes: tuple[torch.dtype, ...] = (torch.float32,)) -> bool:
    """Whether the loops are on and can take `tensors`: on the CPU, with no gradient or graph due.

    A loop that has an adjoint asks about its input's `detach()`.
    """
    if torch.compiler.is_compiling():
        return False
    if not all(each.is_cpu and each.dtype in dtypes and not each.requires_grad for each in tensors):
        return False
    if _usable is None:
        _load_numba()
    return bool(_usable)


@contextmanager
def torch_as_fallback() -> Iterator[None]:
    """If a loop in the block cannot be compiled, turn all loops off and go on after the block."""
    global _usable
    try:
        yield
    except KernelError as error:
        if _SWITCH == "1":
            raise
        if _usable is not False:
            log.warning("%s; using the slower torch forms", error)
        _usable = False


@contextmanager
def without_kernels() -> Iterator[None]:
    """Shuts the door in every thread meanwhile, for a result to compare the loops with."""
    global _usable
    before, _usable = _usable, False
    try:
        yield
    finally:
        _usable = before


def _load_numba() -> None:
    global _usable
    with _loading, torch_as_fallback():
        if _usable is not None:
            return
        try:
            import_module("vsr.ops.cpu.block_product")  # it needs all the internals that we use
        except Exception as error:
            raise KernelError.caused_by(error, "numba cannot be loaded") from error
        _usable = True
