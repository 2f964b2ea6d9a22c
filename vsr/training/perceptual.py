"""Differentiable measures of what a viewer sees, of the two kinds that VMAF is made from.

Both take `[..., H, W]` in 0..1, and pool a whole batch as if it were one picture.
"""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from vsr.ops.degradation import Degradation

_DAUBECHIES = 0.4829629, 0.8365163, 0.2241439, -0.1294095
# Of the eye to straight and to diagonal detail in each octave, at three picture heights from 1080p.
_SENSITIVITIES = (0.017, 0.006), (0.032, 0.014), (0.043, 0.024), (0.046, 0.031)
_WINDOWS = [Degradation.gaussian(1, sigma) for sigma in (1.8, 1.0, 0.6)]
_VISUAL_NOISE = 2.0  # a variance, in 8-bit levels


def lost_detail(frames: Tensor, target: Tensor) -> Tensor:
    """The share of the truth's visible detail that is missing.

    In each wavelet band, what a result has of the truth counts for it, and whatever else it has
    masks that. Strong edges count most, as they do to a viewer.
    """
    pair = [each.reshape(-1, 1, *frames.shape[-2:]) for each in (frames, target)]
    filters, sensitivities = _constants(frames.device)
    kept = whole = frames.new_zeros(())
    for sensitivity in sensitivities[: min(frames.shape[-2:]).bit_length() - 1]:  # as many as fit
        bands = [_wavelet_bands(each, filters) for each in pair]
        pair = [each[:, :1] for each in bands]
        ours, true = (each[:, 1:] * sensitivity for each in bands)
        restored = torch.minimum((ours * true.sign()).relu(), true.abs())
        added = (ours - restored * true.sign()).abs().sum(1, keepdim=True)
        masking = (9 * functional.avg_pool2d(added, 3, 1, 1) + added) / 30
        kept = kept + torch.linalg.vector_norm((restored - masking).relu(), 3, (0, 2, 3)).sum()
        whole = whole + torch.linalg.vector_norm(true, 3, (0, 2, 3)).sum()
    return (whole - kept) / (whole + 1e-6)


def _wavelet_bands(pictures: Tensor, filters: Tensor) -> Tensor:
    """`[N, 4, H / 2, W / 2]`. A CPU takes several times as long over a convolution of one plane."""
    padded = functional.pad(pictures, (1, 1, 1, 1), "reflect")[:, 0]
    patches = padded.unfold(1, 4, 2).unfold(2, 4, 2)
    bands = filters @ patches.permute(0, 3, 4, 1, 2).flatten(3).flatten(1, 2)
    return bands.unflatten(2, patches.shape[1:3])


@cache  # a CUDA graph cannot upload them while it is recorded
def _constants(device: torch.device) -> tuple[Tensor, Tensor]:
    low = torch.tensor(_DAUBECHIES)
    high = low.flip(0) * torch.tensor([1, -1, 1, -1])
    filters = torch.stack([torch.outer(a, b) for a in (low, high) for b in (low, high)]).flatten(1)
    return filters.to(device), torch.tensor(_SENSITIVITIES)[:, [0, 0, 1], None, None].to(device)


def information(frames: Tensor, target: Tensor) -> Tensor:
    """The share of the truth's information that reaches a viewer, at half the size and below.

    Locally, a result is the truth times a gain, plus noise. More contrast counts for it only where
    it is the truth's own.
    """
    pair, total = torch.stack([frames, target]) * 255 - 128, frames.new_zeros(())
    for window in _WINDOWS:
        pair = window(pair)[..., ::2, ::2]
        means = window(pair)
        ours, true = (window(pair * pair) - means * means).relu()
        shared = window(pair[0] * pair[1]) - means[0] * means[1]
        gain = shared.relu() / (true + 0.1)
        noise = (ours - gain * shared).relu()
        passed = (gain.square() * true / (noise + _VISUAL_NOISE)).log1p().sum()
        total = total + passed / ((true / _VISUAL_NOISE).log1p().sum() + 1)
    return total / len(_WINDOWS)
