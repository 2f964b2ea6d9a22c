"""Replays a loss and its gradient as a CUDA graph: one launch, in place of thousands."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector

from vsr.errors import SettingError, first_line
from vsr.inference.graphs import Borrowed, Capture, Step, capture_on_cuda

#: From tensors or None, to a loss and any further tensors.
Objective = Callable[..., Sequence[Tensor]]


class _Graph(NamedTuple):
    inputs: list[Tensor | None]
    borrowed: Borrowed
    replay: Step


class _Through(nn.Module):
    """Lets `functional_call` exchange the weights of `model` while `objective` runs."""

    def __init__(self, model: nn.Module, objective: Objective) -> None:
        super().__init__()
        self.model, self.forward = model, objective


class GraphedObjective:
    """`objective`, which runs `model`, with one graph for each shape of its arguments.

    Only the loss has a gradient, and only to the weights of `model`. Those may change in place.
    """

    def __init__(
        self, objective: Objective, model: nn.Module, capture: Capture = capture_on_cuda
    ) -> None:
        self._module, self._capture = _Through(model, objective), capture
        named = self._module.named_parameters()
        self._weights = {name: weight for name, weight in named if weight.requires_grad}
        self._graphs: dict[tuple[Any, ...], _Graph] = {}

    def __call__(self, *inputs: Tensor | None) -> Sequence[Tensor]:
        shapes = tuple(None if each is None else each.shape for each in inputs)
        if shapes not in self._graphs:
            self._graphs[shapes] = self._record(inputs)
        graph = self._graphs[shapes]
        for fixed, given in zip(graph.inputs, inputs, strict=True):
            if fixed is not None and given is not None:
                fixed.copy_(given)
        gradient, loss, *rest = (each.clone() for each in graph.replay())
        # A term that is zero and has that gradient, so that DDP and accumulation work as ever.
        linear = (parameters_to_vector(self._weights.values()) * gradient).sum()
        return [loss + (linear - linear.detach()), *rest]

    def _record(self, inputs: Sequence[Tensor | None]) -> _Graph:
        def step() -> list[Tensor]:
            # Autograd ties the weights themselves to the usual stream, which a capture cannot use.
            aliases = {name: each.detach().requires_grad_() for name, each in self._weights.items()}
            results = torch.func.functional_call(self._module, aliases, tuple(fixed))
            parts = torch.autograd.grad(results[0], list(aliases.values()), materialize_grads=True)
            gradient = torch.cat([part.flatten() for part in parts])
            return [gradient, *(each.detach() for each in results)]

        fixed = [None if each is None else each.clone() for each in inputs]
        with Borrowed() as borrowed:
            replay = captured(step, next(iter(self._weights.values())).device, self._capture)
        return _Graph(fixed, borrowed, replay)


def captured(step: Step, device: torch.device, capture: Capture = capture_on_cuda) -> Step:
    """`capture`, with a remedy if it fails."""
    try:
        return capture(step, device)
    except torch.OutOfMemoryError:
        raise
    except RuntimeError as error:
        raise SettingError(
            f"this step cannot run as a CUDA graph ({first_line(error)}); set task.graph=false"
        ) from error
