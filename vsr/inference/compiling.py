"""Compiles a whole cell for a GPU, where most of its time goes on passes between the layers.

The operations are recorded as they run, and Inductor gets that record. Dynamo could not follow the
filters' design in NumPy, or the guards around the networks.
"""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor
from torch.fx.experimental.proxy_tensor import make_fx
from torch.utils._pytree import TreeSpec, tree_flatten, tree_unflatten

from vsr.inference.memory.fallback import deferring_checks, unchecked_sums
from vsr.inference.precision import compile_errors
from vsr.methods import Method
from vsr.ops.resampling.banded import as_sums_of_shifts
from vsr.ops.tiles import MOST_PLANES


def compiles_cells(method: Method, device: torch.device) -> bool:
    """Whether `--compile` covers more than the networks. A CPU has loops for the rest."""
    own = (type(each).compile_cells for each in method.modules() if isinstance(each, Method))
    return device.type == "cuda" and any(each is not Method.compile_cells for each in own)


def compile_cells(method: Method) -> None:
    """Those of `method`, and of any that it wraps."""
    for each in method.modules():
        if isinstance(each, Method):
            each.compile_cells(CompiledCell)


class CompiledCell:
    """`cell`, whose arguments and results are tuples of tensors and None.

    A call outside `checked_once`, such as the repeat after an overflow, runs as usual.
    """

    def __init__(self, cell: Callable[..., Any]) -> None:
        self._cell = cell
        self._compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        if (sums := unchecked_sums.get()) is None:
            return self._cell(*arguments)
        leaves, tree = tree_flatten(arguments)
        given = [_packed(each) for each in leaves if each is not None]
        key = tuple(None if each is None else each.shape for each in leaves)
        if key not in self._compiled:
            with compile_errors():
                self._compiled[key] = self._compile(_Form(leaves, tree), given)
        result, own = self._compiled[key](*given)
        sums += own
        return result

    def _compile(self, arguments: "_Form", example: list[Tensor]) -> Callable[..., Any]:
        from torch import _inductor

        forms = []

        def flat(*given: Tensor) -> list[Tensor]:
            with deferring_checks() as sums:
                leaves, tree = tree_flatten((self._cell(*arguments.filled(given)), sums))
            forms.append(_Form(leaves, tree))
            return [each for each in leaves if each is not None]

        with as_sums_of_shifts():
            flat(*example)  # fills the caches of constants
            record = make_fx(flat)(*example)
        compiled: Any = _inductor.compile(record, [*example])
        return lambda *given: forms[0].filled(compiled(*given))


class _Form:
    """Where the tensors of nested tuples belong."""

    def __init__(self, leaves: list[Tensor | None], tree: TreeSpec) -> None:
        self._present, self._tree = [each is not None for each in leaves], tree

    def filled(self, tensors: Iterable[Tensor]) -> Any:
        rest = iter(tensors)
        return tree_unflatten([next(rest) if each else None for each in self._present], self._tree)


def _packed(values: Tensor) -> Tensor:
    """With strides that depend on its shape alone, since the compiled code takes no others."""
    if values.shape[1] <= MOST_PLANES:
        return values.flatten().view(values.shape)
    last = values.permute(0, 2, 3, 1)
    return last.flatten().view(last.shape).permute(0, 3, 1, 2)
