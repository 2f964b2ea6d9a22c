"""Horn and Schunck's flow (1981), coarse to fine."""

import torch
from torch import Tensor
from torch.nn import functional

from vsr.errors import SettingError
from vsr.flow.pyramid import CoarseToFine, Constraint, shifts


class HornSchunck(CoarseToFine):
    """Minimises `residual^2 + smoothness |grad flow|^2`, for pictures on the 0..255 scale.

    With `mean` the average of a pixel's four neighbours and `g` the picture's gradient, a Jacobi
    iteration is

        flow = mean - g * residual(mean) / (4 smoothness + |g|^2)
    """

    def __init__(
        self,
        *,
        smoothness: float = 150.0,
        iterations: int = 20,
        levels: int = 6,
        finest_scale: int = 0,
        warps: int = 2,
    ) -> None:
        super().__init__(levels=levels, finest_scale=finest_scale, warps=warps)
        if not smoothness > 0 or iterations < 1:
            raise SettingError("Horn-Schunck needs a positive smoothness and iterations")
        self.smoothness, self.iterations = smoothness, iterations

    def solve(self, constraint: Constraint, flow: Tensor, first: Tensor) -> Tensor:
        gradient = constraint.gradient
        step = gradient / (4 * self.smoothness + gradient.square().sum(1, keepdim=True))
        for _ in range(self.iterations):
            padded = functional.pad(flow, [1] * 4, mode="replicate")
            left, _, right = shifts(padded[..., 1:-1, :], -1, 3)
            above, _, below = shifts(padded[..., 1:-1], -2, 3)
            mean = (left + right).add_(above).add_(below).div_(4)
            flow = torch.addcmul(mean, step, constraint.residual(mean), value=-1)
        return flow
