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

aten = torch.ops.aten
_CPU = torch.device("cpu")
_FACTORIES = ["empty.memory_format", "empty_strided", "zeros", "ones", "full", "eye", "linspace"]
_FACTORIES += ["arange", "arange.start", "arange.start_step", "scalar_tensor", "rand", "randn"]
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

    def memory_allocated(self, device: object = None) -> int:
        return usage.held

    memory_reserved = memory_allocated


backend_registration._setup_privateuseone_for_python_backend("standin", _Backend())
torch.__future__.set_overwrite_module_params_on_conversion(True)  # `.data =` would keep `on_cpu`
torch.autograd.set_multithreading_enabled(False)
SECOND = torch.device("standin", 0)


class OnSecond(Tensor):
    """A tensor on the second device."""

    on_cpu: Tensor
    __torch_function__ = torch._C._disabled_torch_function_impl  # type: ignore[assignment]

    def __new__(cls, values: Tensor) -> "OnSecond":
        if values.dtype in (torch.float64, torch.complex128):
            raise TypeError(f"the second device has no {values.dtype}")
        _allocate(values.untyped_storage())
        layout = values.shape, values.stride(), values.storage_offset()
        tensor: Any = Tensor._make_wrapper_subclass(cls, *layout, dtype=values.dtype, device=SECOND)
        tensor.on_cpu = values
        return tensor

    @classmethod
    def __torch_dispatch__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:  # type: ignore[override]
        return _run(func, *args, **kwargs or {})

    def tolist(self) -> Any:
        return self.cpu().tolist()


def _run(func: Any, *args: Any, **kwargs: Any) -> Any:
    name, given = func.overloadpacket, list[Tensor]()
    inner_args = _unwrapped(args, given)
    inner_kwargs = {key: _unwrapped(value, given) for key, value in kwargs.items()}
    from_host = [each for each in given if not isinstance(each, OnSecond) and each.ndim]
    if from_host and name is not aten.copy_ and (name not in _INDEXING or args[0].is_cpu):
        raise RuntimeError(f"{func}: expected all tensors to be on the same device")
    leaves = args[0].is_cpu if name is aten.copy_ else kwargs.get("device") == _CPU
    if not (func.is_view or name in _FREE):
        masks = name in _INDEXING and any(each.dtype == torch.bool for each in given[1:])
        with _lock:
            usage.operations[name.__name__] += 1
            usage.waits += leaves or masks or name in _WAITING
            usage.uploads += bool(from_host) and not leaves
    if "device" in kwargs:
        inner_kwargs["device"] = _CPU
    if name is aten.convolution and args[0].dtype == torch.float16:  # most CPUs are slow in fp16
        widened = (each.float() if isinstance(each, Tensor) else each for each in inner_args)
        return OnSecond(func(*widened).half())
    result = func(*inner_args, **inner_kwargs)
    return result if leaves else _wrapped(result, given if func._schema.is_mutable else [])


def _unwrapped(value: Any, found: list[Tensor]) -> Any:
    if isinstance(value, Tensor):
        found.append(value)
        return getattr(value, "on_cpu", value)
    return [_unwrapped(each, found) for each in value] if isinstance(value, list | tuple) else value


def _wrapped(value: Any, writable: list[Tensor]) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_wrapped(each, writable) for each in value)
    if not isinstance(value, Tensor):
        return value
    written = next((each for each in writable if getattr(each, "on_cpu", None) is value), None)
    if written is not None and written.shape != value.shape:
        written.data = OnSecond(value)
    return OnSecond(value) if written is None else written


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
