"""Who gets a small processor's threads: torch, or the compiled loops."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import nn

from vsr.inference.devices import fastest_dtype
from vsr.methods.trunk import Trunk
from vsr.methods.yuv.networks import Decoder
from vsr.ops import backend
from vsr.ops.cpu.support import parallel

_FEW_THREADS = 4


@contextmanager
def threads_for(method: nn.Module, device: torch.device) -> Iterator[None]:
    """Where loops do nearly all the work, torch's own operations get one thread meanwhile.

    Its other threads spin after each operation, on the cores that the loops are waiting for.
    """
    threads = torch.get_num_threads()
    if not (1 < threads <= _FEW_THREADS and _runs_as_loops(method, device)):
        yield
        return
    parallel.threads = threads
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        parallel.threads = None


def _runs_as_loops(method: nn.Module, device: torch.device) -> bool:
    has_layers = any(isinstance(each, Trunk | Decoder) for each in method.modules())
    if has_layers and device.type == "cpu" and backend.can_use_kernels():
        from vsr.ops.cpu.convolution import IS_FASTER

        return IS_FASTER[fastest_dtype(device)]
    return False
