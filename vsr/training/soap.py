"""SOAP (Vyas et al., 2024): Adam, run in the eigenbasis of Shampoo's preconditioner.

Neighbouring pixels are nearly equal, so a convolution's inputs are badly conditioned. Rotating
each layer's gradient into the basis that decorrelates them costs little for small networks.
"""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor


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
                for weight in group["params"]:
                    if weight.grad is not None:
                        direction = self._direction(weight.grad, self.state[weight], group["betas"])
                        if weight.ndim > 1:
                            weight.mul_(1 - group["lr"] * group["weight_decay"])
                        weight.sub_(direction.view(weight.shape), alpha=group["lr"])
        return loss

    def _direction(self, grad: Tensor, state: dict[str, Any], betas: tuple[float, float]) -> Tensor:
        matrix = grad.reshape(len(grad) if grad.ndim > 1 else 1, -1)
        if self.split_taps and grad.ndim > 2:
            matrix = grad.flatten(2)
        if not state:
            state.update(step=0, mean=torch.zeros_like(matrix), square=torch.zeros_like(matrix))
            sides = [n if grad.ndim > 1 and n <= self.longest_side else 0 for n in matrix.shape]
            state["covariances"] = [matrix.new_zeros(side, side) for side in sides]
            state["bases"] = [torch.eye(side).to(matrix) for side in sides]
        step = state["step"] = int(state["step"]) + 1

        state["mean"].lerp_(matrix, 1 - betas[0])
        state["square"].lerp_(_rotate(matrix, *state["bases"]).square(), 1 - betas[1])
        spread = (state["square"] / (1 - betas[1] ** step)).sqrt_().add_(1e-12)
        scaled = _rotate(state["mean"], *state["bases"]) / spread / (1 - betas[0] ** step)
        # Just after a change of basis, the second moments can be far too small for a direction.
        direction = _rotate(scaled.clamp_(-2, 2), *(basis.T for basis in state["bases"]))

        for axis, covariance in enumerate(state["covariances"]):
            if len(covariance):
                rows = matrix.movedim(axis, 0).flatten(1)
                covariance.addmm_(rows, rows.T, beta=betas[1], alpha=1 - betas[1])
                if step % self.refresh == 0 or step < 10:
                    _refresh(state, axis)
        return direction


def _rotate(values: Tensor, *bases: Tensor) -> Tensor:
    """Each turn moves the first axis to the end, so that all are back in place after the last."""
    shape = values.shape
    for side, basis in zip(shape, bases, strict=True):
        values = values.reshape(side, -1).T
        values = values @ basis if len(basis) else values
    return values.reshape(shape)


def _refresh(state: dict[str, Any], axis: int) -> None:
    """Move one basis towards the covariance's eigenvectors, and the second moments with it."""
    covariance, old = state["covariances"][axis], state["bases"][axis]
    stepped = covariance @ old / covariance.trace().clamp_min(1e-30) + 1e-7 * old
    order = (old * stepped).sum(0).argsort(descending=True)
    # MPS has no QR.
    factorised = stepped[:, order].to("cpu" if old.is_mps else old.device)
    new = state["bases"][axis] = torch.linalg.qr(factorised).Q.to(old.device).contiguous()
    overlap = (old.T @ new).square()
    state["square"] = (state["square"].movedim(axis, -1) @ overlap).movedim(-1, axis).contiguous()
