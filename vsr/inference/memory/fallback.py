"""Half precision can overflow. This catches it before it reaches a frame or the state."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import torch
from torch import Tensor

from vsr.inference.precision import InferenceNetwork
from vsr.methods import Network

Result = TypeVar("Result")

log = logging.getLogger(__name__)

#: While checks are deferred: the sum of each tensor to check, still on its device.
unchecked_sums: ContextVar[list[Tensor] | None] = ContextVar("unchecked_sums", default=None)


class GuardedNetwork(Network):
    """Repeats in fp32 any call whose result is not finite.

    Later calls try half precision again, so a frame never depends on where a job was resumed.
    """

    def __init__(self, network: InferenceNetwork) -> None:
        super().__init__()
        self.halo, self.alignment = network.halo, network.alignment
        self.network, self.input_type = network, network.input_type
        self._reported = False

    def forward(self, features: Tensor) -> Tensor:
        outputs = self.network(features)
        if self.network.dtype == torch.float32 or passes_as_finite(outputs):
            return outputs
        if not self._reported:
            self._reported = True
            log.warning("half precision overflowed; such frames are computed again in fp32")
        return self.network.exact(features.float()).to(features.dtype)


def checked_once(work: Callable[[], Result], device: torch.device) -> Result:
    """`work()`, with one wait for all its calls to `passes_as_finite`.

    If any should have failed, `work` runs again with real checks. A CPU has nothing to wait for.
    """
    if device.type != "cpu":
        with deferring_checks() as sums:
            result = work()
        if not sums or is_finite(torch.stack(sums)):
            return result
        del result
    return work()


@contextmanager
def deferring_checks() -> Iterator[list[Tensor]]:
    """In this thread, `passes_as_finite` only adds to the list that this gives."""
    sums: list[Tensor] = []
    token = unchecked_sums.set(sums)
    try:
        yield sums
    finally:
        unchecked_sums.reset(token)


def passes_as_finite(values: Tensor) -> bool:
    """`is_finite`, or while checks are deferred True for now."""
    if (sums := unchecked_sums.get()) is None:
        return is_finite(values)
    sums.append(_sum(values))
    return True


def is_finite(values: Tensor) -> bool:
    """One pass and no copy: any NaN or infinity carries through to the sum."""
    return values.is_meta or bool(_sum(values).isfinite())


def _sum(values: Tensor) -> Tensor:
    """In fp16 the sum of a frame would itself overflow."""
    return values.sum(dtype=torch.float32 if values.dtype == torch.float16 else None)
