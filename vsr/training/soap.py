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

    Vectors, and sides longer than `longest_side`, are left unrotated, which is plain Adam. The
    bases follow the gradients' covariance by one power iteration every `refresh` steps.
    """

    def __init__(
        self,
        params: Iterable[Tensor],
        lr: float = 3e-3,
        betas: tuple[float, float] = (0.95, 0.99),
        weight_decay: float = 0.0,
        refresh: int = 25,
        longest_side: int = 1200,
    ) -> None:
        super().__init__(params, {"lr": lr, "betas": tuple(betas), "weight_decay": weight_decay})
        self.refresh = refresh
        self.longest_side = longest_side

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

        for axis, rows in enumerate((matrix, matrix.T)):
            if len(covariance := state["covariances"][axis]):
                covariance.addmm_(rows, rows.T, beta=betas[1], alpha=1 - betas[1])
                if step % self.refresh == 0 or step < 10:
                    _refresh(state, axis)
        return direction


def _rotate(matrix: Tensor, left: Tensor, right: Tensor) -> Tensor:
    matrix = left.T @ matrix if len(left) else matrix
    return matrix @ right if len(right) else matrix


def _refresh(state: dict[str, Any], axis: int) -> None:
    """Move one basis towards the covariance's eigenvectors, and the second moments with it."""
    covariance, old = state["covariances"][axis], state["bases"][axis]
    stepped = covariance @ old / covariance.trace().clamp_min(1e-30) + 1e-7 * old
    order = (old * stepped).sum(0).argsort(descending=True)
    # MPS has no QR.
    factorised = stepped[:, order].to("cpu" if old.is_mps else old.device)
    new = state["bases"][axis] = torch.linalg.qr(factorised).Q.to(old.device).contiguous()
    overlap = (old.T @ new).square()
    state["square"] = overlap.T @ state["square"] if axis == 0 else state["square"] @ overlap
