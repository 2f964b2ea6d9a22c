"""The feature operator `F` of the methods that are trained by gradient descent."""

import math

import torch
from torch import Tensor, nn

_FLAT = 0.02  # added to each patch's contrast, so that noise is not coded as structure
_WHITENING = 1.5  # the power of its frequency that weights a cosine


class Features(nn.Module):
    """A learnable linear map of patches without their mean, scaled by the first view's contrast.

    It starts as the `count` lowest cosines, each weighted by its frequency. That roughly whitens
    the patches, without which a few iterations would see only their coarsest shape.
    """

    def __init__(self, patch: int, count: int, *, learn_trust: bool) -> None:
        super().__init__()
        self.filters = nn.Parameter(torch.eye(count))
        self.cosines: Tensor
        self.register_buffer("cosines", _weighted_cosines(patch)[:, :count], persistent=False)
        self.log_distrust = nn.Parameter(torch.zeros(()), requires_grad=learn_trust)

    def forward(self, patches: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """For `[N, V, P]` patches: features `[N, V, count]`, trust `[N, V, 1]`, contrast `[N, 1]`.

        A warped view that differs from the first is occluded or misaligned. Its trust falls to 0,
        and its features fade into the first view's.
        """
        plain = patches @ self.cosines
        features = plain @ self.filters
        contrast = torch.linalg.vector_norm(features[:, 0], dim=1, keepdim=True) + _FLAT
        features = features / contrast[:, None]
        if patches.shape[1] == 1:
            return features, torch.ones_like(features[..., :1]), contrast
        mismatch = (plain - plain[:, :1]).square().sum(2, keepdim=True)
        energy = plain[:, :1].square().sum(2, keepdim=True) + _FLAT**2
        trust = torch.exp(-self.log_distrust.exp() * mismatch / energy)
        return torch.lerp(features[:, :1], features, trust), trust, contrast


def _weighted_cosines(patch: int) -> Tensor:
    """The 2-D DCT's vectors but the constant one, as columns, from low frequencies to high."""
    steps = torch.arange(patch, dtype=torch.float64)
    waves = torch.cos(math.pi * (steps[:, None] + 0.5) * steps / patch)
    waves = (waves / waves.norm(dim=0)).contiguous()
    frequency = torch.hypot(steps[:, None], steps).flatten()
    # Rounding keeps equal frequencies in one order on every machine, which weight files rely on.
    order = frequency.round(decimals=6).argsort(stable=True)[1:]
    return (torch.kron(waves, waves) * (5 * frequency / patch) ** _WHITENING)[:, order].float()
