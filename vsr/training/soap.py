"""SOAP (Vyas et al., 2024): Adam, run in the eigenbasis of Shampoo's preconditioner.

Neighbouring pixels are nearly equal, so a convolution's inputs are badly conditioned. Rotating
each layer's gradient into the basis that decorrelates them costs little for small networks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

State = dict[str, Any]

_MOMENTS, _BY_AXIS = ("mean", "square"), ("covariances", "bases")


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

    def step(self, closure: Callable[[], float] | None = None) -> float | None:  # type: ignore[override]
        loss = None if closure is None else closure()
        with torch.no_grad():
            for group in self.param_groups:
                for weights in self._alike(group["params"]):
                    directions = self._directions(weights, group["betas"])
                    if weights[0].ndim > 1:
                        torch._foreach_mul_(weights, 1 - group["lr"] * group["weight_decay"])
                    torch._foreach_sub_(weights, directions, alpha=group["lr"])
        return loss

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

    def _directions(self, weights: list[Tensor], betas: tuple[float, float]) -> list[Tensor]:
        states = [self.state[weight] for weight in weights]
        state = _stacked(states)
        step = state["step"] = state["step"] + 1
        gradients = [weight.grad for weight in weights if weight.grad is not None]
        matrices = torch.stack(gradients).reshape(state["mean"].shape)

        state["mean"].lerp_(matrices, 1 - betas[0])
        state["square"].lerp_(_rotate(matrices, *state["bases"]).square(), 1 - betas[1])
        spread = (state["square"] / (1 - betas[1] ** step)).sqrt_().add_(1e-12)
        scaled = _rotate(state["mean"], *state["bases"]) / spread / (1 - betas[0] ** step)
        # Just after a change of basis, the second moments can be far too small for a direction.
        directions = _rotate(scaled.clamp_(-2, 2), *(basis.mT for basis in state["bases"]))

        for axis, covariance in enumerate(state["covariances"]):
            if covariance.numel():
                rows = matrices.movedim(1 + axis, 1).flatten(2)
                covariance.baddbmm_(rows, rows.mT, beta=betas[1], alpha=1 - betas[1])
                if step % self.refresh == 0 or step < 10:
                    _refresh(state, axis)
        for index, own in enumerate(states):
            own.update(_member(state, index))
        return list(directions.reshape(len(weights), *weights[0].shape))


def _stacked(states: list[State]) -> State:
    """One state for all, with the batch as the first axis of each tensor."""
    stacked: State = {"step": int(states[0]["step"])}
    for key in _MOMENTS:
        stacked[key] = torch.stack([each[key] for each in states])
    for key in _BY_AXIS:
        by_axis = zip(*(each[key] for each in states), strict=True)
        stacked[key] = [torch.stack(matrices) for matrices in by_axis]
    return stacked


def _member(stacked: State, index: int) -> State:
    moments = {key: stacked[key][index] for key in _MOMENTS}
    by_axis = {key: [matrices[index] for matrices in stacked[key]] for key in _BY_AXIS}
    return {"step": stacked["step"], **moments, **by_axis}


def _rotate(values: Tensor, *bases: Tensor) -> Tensor:
    """Each turn moves one axis to the end, so that all are back in place after the last."""
    count, *sides = shape = values.shape
    for side, basis in zip(sides, bases, strict=True):
        values = values.reshape(count, side, -1).mT
        values = values @ basis if basis.numel() else values
    return values.reshape(shape)


def _refresh(state: State, axis: int) -> None:
    """Move the bases towards the covariances' eigenvectors, and the second moments with them."""
    covariance, old = state["covariances"][axis], state["bases"][axis]
    trace = covariance.diagonal(0, 1, 2).sum(1).clamp_min(1e-30)
    stepped = covariance @ old / trace[:, None, None] + 1e-7 * old
    order = (old * stepped).sum(1, keepdim=True).argsort(descending=True)
    # MPS has no QR.
    factorised = stepped.gather(2, order.expand_as(old)).to("cpu" if old.is_mps else old.device)
    new = state["bases"][axis] = torch.linalg.qr(factorised).Q.to(old.device).contiguous()
    square = state["square"].movedim(1 + axis, -1)
    moved = square.flatten(1, -2) @ (old.mT @ new).square()
    state["square"] = moved.view(square.shape).movedim(-1, 1 + axis).contiguous()
