"""Losses between enlarged and true frames, for `conf/loss`."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from vsr.ops.degradation import Degradation
from vsr.ops.measures.damage import GRID, Damage
from vsr.ops.resampling.kernels import LANCZOS
from vsr.ops.resize import enlarge
from vsr.training.perceptual import information, lost_detail

_ROUNDING = 0.4 / 255  # the error between two pictures that were each rounded to 8 bits
_FAINT = 0.003  # a teacher that is wrong by less need not be followed more closely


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
    `flicker` weighs in the same measure of the differences between a window's frames.
    """

    def __init__(self, epsilon: float = 0.002, flicker: float = 0.0) -> None:
        super().__init__()
        self.epsilon, self.flicker = epsilon, flicker

    def forward(self, frames: Tensor, target: Tensor) -> Tensor:
        errors = frames - target
        if not self.flicker or errors.ndim < 5 or errors.shape[1] < 2:
            return self._size(errors)
        return self._size(errors) + self.flicker * self._size(errors.diff(dim=1))

    def _size(self, errors: Tensor) -> Tensor:
        return (errors.square().mean((-2, -1)) + self.epsilon**2).sqrt().mean()


class Decibels(RootMeanSquare):
    """The logarithm of each frame's error, so that a tenth of a dB counts the same on any frame.

    Under the plain error, hard frames take the network's attention, and it harms easy ones. Errors
    below `epsilon` count less. It has the gradient of `RootMeanSquare` at 34 dB.

    `detail` weighs in `lost_detail`. The least error fades uncertain texture, and near that
    minimum a little more of the texture costs next to no error.
    """

    def __init__(self, epsilon: float = 0.002, flicker: float = 0.0, detail: float = 0.0) -> None:
        super().__init__(epsilon, flicker)
        self.detail = detail

    def forward(self, frames: Tensor, target: Tensor) -> Tensor:
        loss = super().forward(frames, target)
        return loss + self.detail * lost_detail(frames, target) if self.detail else loss

    def _size(self, errors: Tensor) -> Tensor:
        return 0.01 * (errors.square().mean((-2, -1)) / self.epsilon**2).log1p().mean()


class Crisp(RootMeanSquare):
    """The error, and `contrast` times what the result lacks of the truth's contrast in each octave.

    The squared error fades whatever is uncertain. The second term is one-sided, so it pulls the
    other way, and only where the truth has an edge. It asks for `boost` times the true contrast.
    `detail` weighs in `lost_detail`, and `fidelity` the `information` that is missing.
    """

    def __init__(
        self,
        contrast: float,
        boost: float = 1.0,
        flicker: float = 0.0,
        detail: float = 0.0,
        fidelity: float = 0.0,
    ) -> None:
        super().__init__(flicker=flicker)
        self.contrast, self.boost, self.detail = contrast, boost, detail
        self.fidelity = fidelity
        self.blurs = [Degradation.gaussian(1, sigma) for sigma in (1.0, 2.0, 4.0)]

    def forward(self, frames: Tensor, target: Tensor) -> Tensor:
        loss = super().forward(frames, target)
        for ours, true in zip(self._octaves(frames), self._octaves(target), strict=True):
            lacking = (self.boost * true.abs() - ours * true.sign()).relu()
            loss = loss + self.contrast * self._size(lacking)
        if self.detail:
            loss = loss + self.detail * lost_detail(frames, target)
        if self.fidelity:
            loss = loss + self.fidelity * (1 - information(frames, target))
        return loss

    def _octaves(self, frames: Tensor) -> list[Tensor]:
        levels = [frames, *(blur(frames) for blur in self.blurs)]
        return [finer - coarser for finer, coarser in pairwise(levels)]


def harm(frames: Tensor, small: Tensor, target: Tensor, scale: int) -> Tensor:
    """By how much frames are worse than Lanczos makes of `small`, on the scale of `Decibels`.

    The mean error is least for a network that helps most frames and harms a few. This is 0 for
    the former, so it makes the network careful only where it cannot tell which it has.
    """
    ours, plain = (
        (each - target).square().mean((-3, -2, -1)) + _ROUNDING**2
        for each in (frames, enlarge(small, scale, LANCZOS))
    )
    return 0.01 * (ours / plain).log().relu().mean()


def imitation(frames: Tensor, taught: Tensor, target: Tensor) -> Tensor:
    """What the distance from a teacher's frames adds to their error, on the scale of `Decibels`."""
    distance, error = ((each - taught).square().mean((-3, -2, -1)) for each in (frames, target))
    return 0.01 * (distance / (error + _FAINT**2)).log1p().mean()


def false_edges(frames: Tensor, target: Tensor, damage: Damage, scale: int) -> Tensor:
    """How much steeper `[B, T, 1, H, W]` frames are than the truth, where the input is blocky.

    The squared error hardly sees a block's edge of one or two levels, but a viewer does. The
    logarithm makes such faint edges count, and leaves strong ones to the squared error. Away from
    the block grid they count less, or texture would be smoothed away with them.
    """
    strength = ((damage.blocking.mean(1) - 0.04) / 0.08).clamp(0.05, 1)
    costs = []
    for axis, start in ((-2, damage.grid_row), (-1, damage.grid_column)):
        excess = (frames.diff(dim=axis).abs() - target.diff(dim=axis).abs()).relu()
        profile = (excess * (255 / 0.3)).log1p().mean((2, -3 - axis))
        places = torch.arange(1, frames.shape[axis], device=frames.device) / scale
        distance = ((places - start[..., None] + GRID / 2) % GRID - GRID / 2).abs()
        weights = 0.12 + (1.5 - distance).clamp(0, 1.5)
        costs.append((profile * weights).mean((1, 2)))
    return (strength * (costs[0] + costs[1])).mean() / (2 * 255)
