"""A stand-in for a GPU. Its tensors keep real values on the CPU, but torch sees another device.

It refuses mixed devices as CUDA does and fp64 as MPS does, runs out of memory, and counts what a
GPU would be asked for. Importing this changes torch for good, so it needs a process of its own.
"""

import threading
import weakref
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.utils import backend_registration
from torch.utils._pytree import tree_leaves, tree_map_only

aten = torch.ops.aten
_FACTORIES = ("empty.memory_format", "empty_strided", "zeros", "ones", "full", "eye", "linspace")
_FACTORIES += ("arange", "arange.start", "arange.start_step", "scalar_tensor", "rand", "randn")
# A GPU starts no kernel for these, nor for a view.
_FREE = {aten.empty, aten.empty_like, aten.empty_strided, aten.new_empty, aten._unsafe_view}
# The host needs their values, or the size of their result, or checks them for failure.
_WAITING = {aten._local_scalar_dense, aten.equal, aten.nonzero, aten.masked_select, aten.bincount}
_WAITING |= {aten._unique2, aten._linalg_check_errors, aten._linalg_eigh, aten._linalg_svd}
_INDEXING = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}


@dataclass
class Usage:
    """What the device has been asked for, and its memory in bytes."""

    #: Kernels and copies, by name.
    operations: Counter[str] = field(default_factory=Counter)
    #: How often the host has had to wait for a value from the device.
    waits: int = 0
    uploads: int = 0
    capacity: float = 8e9
    held: int = 0
    peak: int = 0

    def reset(self) -> None:
        self.operations, self.waits, self.uploads, self.peak = Counter(), 0, 0, self.held


usage = Usage()
_lock = threading.RLock()
_storages: set[int] = set()


class _Backend(backend_registration._DummyBackendModule):
    def mem_get_info(self, device: object = None) -> tuple[float, float]:
        return usage.capacity - usage.held, usage.capacity


backend_registration._setup_privateuseone_for_python_backend("standin", _Backend())
torch.__future__.set_overwrite_module_params_on_conversion(True)  # `.data =` would keep `inner`
torch.autograd.set_multithreading_enabled(False)
SECOND = torch.device("standin", 0)


class OnSecond(Tensor):
    """A tensor on the second device."""

    inner: Tensor
    __torch_function__ = torch._C._disabled_torch_function_impl  # type: ignore[assignment]

    @staticmethod
    def __new__(cls, inner: Tensor) -> "OnSecond":
        if inner.dtype in (torch.float64, torch.complex128):
            raise TypeError(f"the second device has no {inner.dtype}")
        _allocate(inner.untyped_storage())
        layout = inner.shape, inner.stride(), inner.storage_offset()
        tensor: Any = Tensor._make_wrapper_subclass(cls, *layout, dtype=inner.dtype, device=SECOND)
        tensor.inner = inner
        return tensor

    @classmethod
    def __torch_dispatch__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return _run(func, *args, **kwargs or {})

    def tolist(self) -> Any:
        return self.cpu().tolist()


def _run(func: Any, *args: Any, **kwargs: Any) -> Any:
    name = func.overloadpacket
    tensors = [each for each in tree_leaves((args, kwargs)) if isinstance(each, Tensor)]
    from_host = [each for each in tensors if each.is_cpu and each.ndim]
    if from_host and name is not aten.copy_ and (name not in _INDEXING or args[0].is_cpu):
        raise RuntimeError(f"{func}: expected all tensors to be on the same device")
    leaves = args[0].is_cpu if name is aten.copy_ else kwargs.get("device") == torch.device("cpu")
    masks = name in _INDEXING and any(each.dtype == torch.bool for each in tensors[1:])
    with _lock:
        usage.waits += leaves or masks or name in _WAITING
        usage.uploads += bool(from_host) and not leaves
        if not (func.is_view or name in _FREE or torch.Tag.inplace_view in func.tags):
            usage.operations[name.__name__] += 1

    inner_args, inner_kwargs = tree_map_only(OnSecond, lambda each: each.inner, (args, kwargs))
    if "device" in kwargs:
        inner_kwargs["device"] = "cpu"
    if name is aten.convolution and args[0].dtype == torch.float16:  # most CPUs are slow in fp16
        result = func(*tree_map_only(Tensor, Tensor.float, inner_args)).half()
    else:
        result = func(*inner_args, **inner_kwargs)
    if leaves:
        return result
    written = {id(each.inner): each for each in tensors if isinstance(each, OnSecond)}

    def wrap(values: Tensor) -> Tensor:
        if not func._schema.is_mutable or (given := written.get(id(values))) is None:
            return OnSecond(values)
        if (given.shape, given.stride()) != (values.shape, values.stride()):
            raise NotImplementedError(f"{func}: the second device cannot reshape in place")
        return given

    return tree_map_only(Tensor, wrap, result)


def _allocate(storage: torch.UntypedStorage) -> None:
    key, size = storage._cdata, storage.nbytes()
    with _lock:
        if key in _storages:
            return
        if usage.held + size > usage.capacity:
            raise torch.OutOfMemoryError(f"out of memory: tried to allocate {size} bytes")
        _storages.add(key)
        usage.held += size
        usage.peak = max(usage.peak, usage.held)
    weakref.finalize(storage, _free, key, size)


def _free(key: int, size: int) -> None:
    with _lock:
        _storages.discard(key)
        usage.held -= size


def _copy_from(source: Tensor, target: Tensor, non_blocking: bool = False) -> Tensor:
    return _run(aten.copy_.default, target, source)


_library = torch.library.Library("aten", "IMPL")
_library.impl("_copy_from", _copy_from, "PrivateUse1")
for _factory in _FACTORIES:
    _name, _, _overload = _factory.partition(".")
    _func = getattr(getattr(aten, _name), _overload or "default")
    _library.impl(_factory, partial(_run, _func), "PrivateUse1")
