"""The tuned path: a method's networks in channels-last half precision, the rest in fp32."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import TypeVar

import torch
from torch import Tensor, nn

from vsr.errors import SettingError, first_line
from vsr.inference.devices import fastest_dtype
from vsr.methods import Network
from vsr.methods.trunk import CoarseLevel
from vsr.ops.convolution import Convolution

Module = TypeVar("Module", bound=nn.Module)


class InferenceNetwork(Network):
    """Runs `network` channels-last in `dtype`, and answers in the type that it is given.

    With `fixed_point`, fp32 layers multiply in int16 on a CPU where that is faster.
    """

    def __init__(
        self,
        network: Network,
        dtype: torch.dtype,
        *,
        compile: bool = False,
        fixed_point: bool = False,
    ) -> None:
        super().__init__()
        dtype = torch.float32 if dtype in network.unsafe_types else dtype
        self.halo, self.alignment, self.dtype = network.halo, network.alignment, dtype
        self.input_type, self.cpu_tile = dtype, network.cpu_tile
        self.exact, self.tiling = network, network.tiling
        self.exact.autocast = None
        self.tuned = deepcopy(network).to(dtype=dtype, memory_format=torch.channels_last)  # type: ignore[call-overload]
        for layer in self.tuned.modules():
            if isinstance(layer, Convolution | CoarseLevel):
                layer.fixed_point = fixed_point and not network.unsafe_types
        if compile:
            self.tuned.forward = torch.compile(self.tuned.forward)

    def forward(self, features: Tensor) -> Tensor:
        with compile_errors():
            outputs: Tensor = self.tuned(features.to(self.dtype, memory_format=torch.channels_last))
        return outputs.to(features.dtype)


@contextmanager
def compile_errors() -> Iterator[None]:
    """Turns those of `torch.compile` into one line."""
    try:
        yield
    except RuntimeError as error:
        if not type(error).__module__.startswith(("torch._dynamo", "torch._inductor")):
            raise
        cause = first_line(error)
        raise SettingError(f"torch.compile failed ({cause}); leave --compile out") from error


def replace_networks(module: nn.Module, wrap: Callable[[Network], Network]) -> None:
    """Put `wrap(network)` in the place of each outermost `Network` inside `module`."""
    for name, child in module.named_children():
        if isinstance(child, Network):
            setattr(module, name, wrap(child))
        else:
            replace_networks(child, wrap)


def for_inference(
    method: Module, device: torch.device, dtype: torch.dtype | None = None, *, compile: bool = False
) -> Module:
    """A copy of `method` for inference on `device`, by default in the fastest precision there."""
    chosen = dtype or fastest_dtype(device)
    copy = deepcopy(method).to(device).eval().requires_grad_(False)
    tuned = partial(InferenceNetwork, dtype=chosen, compile=compile, fixed_point=dtype is None)
    replace_networks(copy, tuned)
    return copy
