"""Refuses settings that ask for a network which cannot fit, before its tensors are allocated."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

from vsr.errors import SettingError
from vsr.inference.memory.resources import total_memory

_FACTORIES = (torch.empty, torch.zeros, torch.ones, torch.rand, torch.randn)
_MOST_TENSORS = 5000
_MOST_BYTES = 8e9  # where the system does not say how much it has
_MEMORY_SHARE = 1 / 8  # running a network takes several times its weights


class TooLarge(SettingError):
    """The settings ask for more than the machine can hold."""


class WithinMemory(TorchFunctionMode):
    """Adds up the tensors that are asked for while `owner` is built with `settings`."""

    def __init__(self, owner: str, settings: Mapping[str, Any]) -> None:
        super().__init__()
        self._owner = owner
        self._sizes = {key: value for key, value in settings.items() if type(value) is int}
        self._bytes_left = min(total_memory() * _MEMORY_SHARE, _MOST_BYTES)
        self._tensors_left = _MOST_TENSORS

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: object,
        args: Sequence[Any] = (),
        kwargs: Mapping[str, Any] | None = None,
    ) -> Any:
        if func in _FACTORIES and args:
            self._spend(4 * math.prod(args[0] if isinstance(args[0], Sequence) else args))
        return func(*args, **(kwargs or {}))

    def _spend(self, size: int) -> None:
        if size > self._bytes_left or not self._tensors_left:
            sizes = sorted(self._sizes.items(), key=lambda pair: -pair[1])[:4]
            named = ", ".join(f"{key}={value}" for key, value in sizes) or "these settings"
            raise TooLarge(f"{self._owner} with {named} is too large for this machine's memory")
        self._bytes_left -= size
        self._tensors_left -= 1
