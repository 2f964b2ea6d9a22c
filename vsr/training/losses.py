"""Losses between enlarged and true frames, for `conf/loss`."""

from torch import Tensor, nn


class Charbonnier(nn.Module):
    """`sqrt(error^2 + epsilon^2)`: squared error for small errors, absolute for large ones."""

    def __init__(self, epsilon: float = 0.01) -> None:
        super().__init__()
        self.epsilon = epsilon

    def forward(self, frames: Tensor, target: Tensor) -> Tensor:
        return ((frames - target).square() + self.epsilon**2).sqrt().mean()


class RootMeanSquare(nn.Module):
    """Each frame's root mean squared error. It ranks results as PSNR does.

    Unlike the plain squared error, it does not let a batch's hardest frame drown the others.
    """

    def __init__(self, epsilon: float = 0.002) -> None:
        super().__init__()
        self.epsilon = epsilon

    def forward(self, frames: Tensor, target: Tensor) -> Tensor:
        return ((frames - target).square().mean((-2, -1)) + self.epsilon**2).sqrt().mean()
