"""SOAP (Vyas et al., 2024): Adam, run in the eigenbasis of Shampoo's preconditioner.

Neighbouring pixels are nearly equal, so a convolution's inputs are badly conditioned. Rotating
each layer's gradient into the basis that decorrelates them costs little for small networks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor

from vsr.inference.graphs import Capture, Step
from vsr.inference.transfers import upload

State = dict[str, Any]


class _Rates(NamedTuple):
    """The numbers that change from step to step. The defaults make a step that changes nothing."""

    lr: Any = 0.0
    decay: Any = 1.0
    #: How far each moment moves towards the new gradient, and what undoes its start from zero.
    first: Any = 0.0
    second: Any = 0.0
    first_sum: Any = 1.0
    second_sum: Any = 1.0


class Soap(torch.optim.Optimizer):
    """Treats each weight as a matrix `[outputs, everything else]`.

    With `split_taps` a convolution is `[outputs, inputs, taps]` instead, which learns as fast and
    costs far less. Vectors, and sides longer than `longest_side`, are left unrotated, which is
    plain Adam. The bases follow the gradients' covariance by a power iteration every `refresh`
    steps.
    """

    def __init__(
        self,
        params: Iterable[Tensor],
        lr: float = 3e-3,
        betas: tuple[float, float] = (0.95, 0.99),
        weight_decay: float = 0.0,
        refresh: int = 25,
        longest_side: int = 1200,
        split_taps: bool = False,
    ) -> None:
        super().__init__(params, {"lr": lr, "betas": tuple(betas), "weight_decay": weight_decay})
        self.refresh = refresh
        self.longest_side = longest_side
        self.split_taps = split_taps
        #: If set, all but the power iteration is recorded once and then replayed.
        self.capture: Capture | None = None
        self._batches: dict[tuple[int, ...], _Batch] = {}

    def step(self, closure: Callable[[], float] | None = None) -> float | None:  # type: ignore[override]
        loss = None if closure is None else closure()
        known, self._batches = self._batches, {}
        with torch.no_grad():
            for group in self.param_groups:
                for weights in self._alike(group["params"]):
                    states, key = [self.state[each] for each in weights], tuple(map(id, weights))
                    batch = known.get(key)
                    if batch is None or not batch.is_for(weights, states):
                        batch = _Batch(weights, states, self.capture)
                    self._batches[key] = batch
                    self._advance(batch, group)
        return loss

    def _advance(self, batch: "_Batch", group: dict[str, Any]) -> None:
        step, (first, second) = int(batch.states[0]["step"]) + 1, group["betas"]
        decay = 1 - group["lr"] * group["weight_decay"] * (batch.weights[0].ndim > 1)
        batch.step(
            _Rates(group["lr"], decay, 1 - first, 1 - second, 1 - first**step, 1 - second**step)
        )
        if step % self.refresh == 0 or step < 10:
            batch.refresh()
        for state in batch.states:
            state["step"] = step

    def _alike(self, weights: Iterable[Tensor]) -> Iterable[list[Tensor]]:
        """Those that can step as one batch. One by one, they would keep a GPU waiting."""
        batches = defaultdict(list)
        for weight in weights:
            if weight.grad is not None:
                state = self.state[weight] = self.state[weight] or self._first_state(weight)
                key = weight.shape, weight.dtype, weight.device, int(state["step"])
                batches[key].append(weight)
        return batches.values()

    def _first_state(self, weight: Tensor) -> State:
        matrix = weight.reshape(len(weight) if weight.ndim > 1 else 1, -1)
        if self.split_taps and weight.ndim > 2:
            matrix = weight.flatten(2)
        sides = [n if weight.ndim > 1 and n <= self.longest_side else 0 for n in matrix.shape]
        return {
            "step": 0,
            "mean": torch.zeros_like(matrix),
            "square": torch.zeros_like(matrix),
            "covariances": [matrix.new_zeros(side, side) for side in sides],
            "bases": [torch.eye(side).to(matrix) for side in sides],
        }


class _Batch:
    """Weights of one shape. Their states become views of tensors that stay where they are."""

    def __init__(self, weights: list[Tensor], states: list[State], capture: Capture | None) -> None:
        self.weights, self.states = weights, states
        self.mean, self.square = (
            torch.stack([x[key] for x in states]) for key in ("mean", "square")
        )
        self.covariances, self.bases = (
            [torch.stack(matrices) for matrices in zip(*(x[key] for x in states), strict=True)]
            for key in ("covariances", "bases")
        )
        for index, state in enumerate(states):
            state["mean"], state["square"] = self.mean[index], self.square[index]
            state["covariances"] = [each[index] for each in self.covariances]
            state["bases"] = [each[index] for each in self.bases]
        self._first = states[0]["mean"]
        self._gradients = weights[0].new_zeros(len(weights), *weights[0].shape)
        self._rates = weights[0].new_tensor(_Rates())
        self._update: Step = partial(self._updated, _Rates(*self._rates))
        if capture is not None:
            self._update = capture(self._update, weights[0].device)

    def is_for(self, weights: list[Tensor], states: list[State]) -> bool:
        """False once a checkpoint or another device has given them new tensors."""
        return states[0]["mean"] is self._first and weights[0].device == self.mean.device

    def step(self, rates: _Rates) -> None:
        torch.stack(
            [each.grad for each in self.weights if each.grad is not None], out=self._gradients
        )
        self._rates.copy_(upload(torch.tensor(rates, dtype=self._rates.dtype), self._rates.device))
        self._update()

    def _updated(self, rates: _Rates) -> list[Tensor]:
        matrices = self._gradients.view(self.mean.shape)
        self.mean.lerp_(matrices, rates.first)
        self.square.lerp_(_rotate(matrices, *self.bases).square(), rates.second)
        spread = (self.square / rates.second_sum).sqrt_().add_(1e-12)
        scaled = _rotate(self.mean, *self.bases) / spread / rates.first_sum
        # Just after a change of basis, the second moments can be far too small for a direction.
        directions = _rotate(scaled.clamp_(-2, 2), *(basis.mT for basis in self.bases))
        changes = (directions * rates.lr).reshape(self._gradients.shape)
        torch._foreach_mul_(self.weights, rates.decay)
        torch._foreach_sub_(self.weights, list(changes))
        for axis, covariance in enumerate(self.covariances):
            if covariance.numel():
                rows = matrices.movedim(1 + axis, 1).flatten(2)
                covariance.lerp_(rows @ rows.mT, rates.second)
        return []

    def refresh(self) -> None:
        """Move the bases towards the covariances' eigenvectors, and the second moments too."""
        for axis, (covariance, old) in enumerate(zip(self.covariances, self.bases, strict=True)):
            if not covariance.numel():
                continue
            trace = covariance.diagonal(0, 1, 2).sum(1).clamp_min(1e-30)
            stepped = covariance @ old / trace[:, None, None] + 1e-7 * old
            order = (old * stepped).sum(1, keepdim=True).argsort(descending=True)
            # MPS has no QR.
            ordered = stepped.gather(2, order.expand_as(old)).to(
                "cpu" if old.is_mps else old.device
            )
            new = torch.linalg.qr(ordered).Q.to(old.device)
            square = self.square.movedim(1 + axis, -1)
            square.copy_((square.flatten(1, -2) @ (old.mT @ new).square()).view(square.shape))
            old.copy_(new)


def _rotate(values: Tensor, *bases: Tensor) -> Tensor:
    """Each turn moves one axis to the end, so that all are back in place after the last."""
    count, *sides = shape = values.shape
    for side, basis in zip(sides, bases, strict=True):
        values = values.reshape(count, side, -1).mT
        values = values @ basis if basis.numel() else values
    return values.reshape(shape)
