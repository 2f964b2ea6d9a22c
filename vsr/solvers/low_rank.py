"""Splits pictures into one moving background and a sparse foreground.

Ebadi, Guerra Ones and Izquierdo (ICCV Workshops 2017), Eq. 7 to 10, with `A` the pictures, `tau`
their transforms, and `psi` the norm of `tree_shrink`:

    minimise |A o tau - L - S|^2 / 2 + penalty psi(S)   over rank-1 L, S and tau
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from vsr.solvers.alignment import Motion, align_sequence, central_differences, improve, transformed

TREE_DEPTH = 4  # the largest groups have a side of 2^4 pixels
_DARKEST = 0.1  # keeps the weights of black groups finite


class Decomposition(NamedTuple):
    """Picture `t`, moved by `transforms[t]`, is about `gains[t] * background + foreground[t]`."""

    background: Tensor  # [H, W], on the middle picture's grid
    gains: Tensor  # [T]
    foreground: Tensor  # [T, H, W], on the same grid
    transforms: Tensor  # [T, 3, 3], as in `vsr.solvers.alignment`


def tree_shrink(values: Tensor, brightness: Tensor, penalty: float) -> Tensor:
    """The proximal map of `penalty * sum_G w_G |S_G|_2` for `[H, W]` values.

    The groups `G` are a quadtree's, from single pixels up. Their weights are
    `sqrt(|G|) / max(brightness_G)`, so `penalty` is a share of the local brightness whatever the
    group's size. Shrinking each group in turn from the leaves to the root is exact (Jenatton et
    al., JMLR 2011). Shrinking a group only rescales it, so just the groups' norms climb the tree.
    """
    height, width = values.shape
    margins = [0, -width % 2**TREE_DEPTH, 0, -height % 2**TREE_DEPTH]
    energy = functional.pad(values.square(), margins)
    peak = functional.pad(brightness, margins).clamp_min(_DARKEST)
    factors = []
    for level in range(TREE_DEPTH + 1):
        if level:
            energy = energy[::2] + energy[1::2]
            energy = energy[:, ::2] + energy[:, 1::2]
            peak = torch.maximum(peak[::2], peak[1::2])
            peak = torch.maximum(peak[:, ::2], peak[:, 1::2])
        norms = energy.sqrt().clamp_min(1e-12)
        factors.append((1 - penalty * 2**level / (peak * norms)).clamp_min(0))
        energy = energy * factors[-1].square()
    total = factors.pop()
    for finer in reversed(factors):
        total = finer * total.repeat_interleave(2, 1).repeat_interleave(2, 0)
    return values * total[:height, :width]


def decompose(
    pictures: Tensor, penalty: float, *, motion: Motion = "affine", iterations: int = 3
) -> Decomposition:
    """Decompose `[T, H, W]` by alternating minimisation, from the aligned pictures' median.

        tau <- a Gauss-Newton step of A o tau towards L
        S   <- tree_shrink(A o tau - L)            (Eq. 10)
        L   <- the best rank-1 fit to A o tau - S  (Eq. 9)

    What lies outside a picture is unknown, and does not pull on the background.
    """
    middle = len(pictures) // 2
    transforms = align_sequence(pictures, middle, motion)
    aligned, inside = map(torch.stack, zip(*map(transformed, pictures, transforms), strict=True))
    background = torch.where(inside, aligned, aligned[middle]).median(0).values
    gains, foreground = pictures.new_ones(len(pictures)), torch.zeros_like(pictures)
    still = torch.empty_like(pictures)
    for _ in range(iterations):
        differences = central_differences(background)
        for index, picture in enumerate(pictures):
            expected = gains[index] * background
            if index != middle:  # it fixes the grid
                transforms[index] = improve(
                    transforms[index],
                    aligned[index],
                    inside[index],
                    expected,
                    motion,
                    gains[index] * differences,
                )
                aligned[index], inside[index] = transformed(picture, transforms[index])
            residual = (aligned[index] - expected) * inside[index]
            foreground[index] = tree_shrink(residual, aligned[index], penalty)
            still[index] = expected + residual - foreground[index]
        background, gains = _rank_one(still, background)
    return Decomposition(background, gains, foreground, transforms)


def _rank_one(pictures: Tensor, start: Tensor) -> tuple[Tensor, Tensor]:
    """The leading singular pair, by a power iteration: the pictures are nearly equal already."""
    rows, tiny = pictures.flatten(1), 1e-12
    gains = (rows @ start.flatten() + tiny) / (start.square().sum() + tiny)
    gains = gains / gains.square().mean().sqrt().clamp_min(tiny)
    return (gains @ rows / len(rows)).view_as(start), gains
