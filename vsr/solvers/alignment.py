"""Affine and projective alignment of `[H, W]` pictures by robust Gauss-Newton steps.

A transform is a 3x3 matrix on `(x, y, 1)`, where both `x` and `y` run from -1 to 1 between the
picture's edges, so the same matrix holds at every resolution. It takes a point of the template to
where the picture shows it.
"""

from typing import Literal

import torch
from torch import Tensor
from torch.nn import functional

from vsr.ops.grid import pixel_centres
from vsr.ops.resize import resize
from vsr.ops.warp import warp

Motion = Literal["affine", "projective"]
PARAMETERS = {"affine": 6, "projective": 8}

_COARSEST_SIDE = 16
_STEPS_PER_LEVEL = 4
_MOST_SAMPLES = 1 << 15  # of pixels in a step; more would not make eight numbers any surer
_LEAST_SPREAD = 1 / 255


def transformed(picture: Tensor, transform: Tensor) -> tuple[Tensor, Tensor]:
    """`picture` on the template's grid, and the mask of where that lies inside the picture."""
    height, width = picture.shape
    x, y = _coordinates(picture)
    across, down, depth = (row[0] * x + (row[1] * y + row[2]) for row in transform)
    depth = depth.clamp_min(1e-3)
    across, down = across / depth, down / depth
    flow = torch.stack([(across - x) * (width / 2), (down - y) * (height / 2)])
    inside = (across.abs() <= 1) & (down.abs() <= 1)
    return warp(picture[None, None], flow[None], "bicubic")[0, 0], inside


def central_differences(picture: Tensor) -> Tensor:
    """`[2, H, W]`: the next pixel less the previous one, across and down, with edge padding."""
    from kornia.filters import spatial_gradient  # only here, so that other methods start sooner

    return spatial_gradient(picture[None, None], "diff", normalized=False)[0, 0]


def improve(
    transform: Tensor,
    aligned: Tensor,
    inside: Tensor,
    template: Tensor,
    motion: Motion,
    differences: Tensor | None = None,
) -> Tensor:
    """One inverse compositional step (Baker and Matthews, 2004), given `transformed`'s results.

    With `J` the template's derivative by the parameters, `r = aligned - template`, and `W` the
    Geman-McClure weights that leave out what moves on its own:

        transform <- transform (I + (J'WJ)^-1 J'W r)^-1

    Many steps on one template can share its `central_differences`.
    """
    height, width = template.shape
    gap = int((height * width / _MOST_SAMPLES) ** 0.5) + 1
    some = (slice(None, None, gap),) * 2
    across, down = central_differences(template) if differences is None else differences
    by_x = across[some] * (width / 4)
    by_y = down[some] * (height / 4)
    x, y = (axis[some] for axis in _coordinates(template))
    by_depth = -(by_x * x + by_y * y)
    rows = [by_x * x, by_x * y, by_x, by_y * x, by_y * y, by_y, by_depth * x, by_depth * y]
    jacobian = torch.stack(rows[: PARAMETERS[motion]]).flatten(1)

    residual, seen = (aligned[some] - template[some]).flatten(), inside[some].flatten()
    spread = 3 * (residual.abs() * seen).sum() / seen.sum().clamp_min(1) + _LEAST_SPREAD
    weighted = jacobian * (seen / (1 + (residual / spread).square()).square())
    normal = weighted @ jacobian.T
    # Damping holds still whatever the picture cannot tell, such as motion along stripes.
    damping = (1e-4 * normal.diagonal().mean() + 1e-6) * torch.eye(len(normal)).to(normal)
    change = torch.linalg.solve(normal + damping, weighted @ residual).clamp(-0.1, 0.1)
    increment = functional.pad(change, [0, 9 - len(change)]).view(3, 3) + torch.eye(3).to(change)
    return transform @ torch.linalg.inv(increment)


def align_sequence(pictures: Tensor, reference: int, motion: Motion) -> Tensor:
    """Transforms `[T, 3, 3]` from picture `reference` to each of `[T, H, W]`, roughly.

    Each picture starts from where its neighbour was found, and is aligned from coarse to fine, at
    up to half its size.
    """
    levels = [pictures]
    while min(size := [side // 2 for side in levels[0].shape[1:]]) >= _COARSEST_SIDE:
        levels.insert(0, resize(levels[0], (size[0], size[1])))
    levels = levels[:-1] or levels
    shared = [central_differences(level[reference]) for level in levels]
    transforms = torch.eye(3).to(pictures).repeat(len(pictures), 1, 1)
    for index in (*range(reference + 1, len(pictures)), *range(reference - 1, -1, -1)):
        transform = transforms[index + (1 if index < reference else -1)]
        for level, differences in zip(levels, shared, strict=True):
            for _ in range(_STEPS_PER_LEVEL):
                aligned, inside = transformed(level[index], transform)
                transform = improve(
                    transform, aligned, inside, level[reference], motion, differences
                )
        transforms[index] = transform
    return transforms


def _coordinates(picture: Tensor) -> tuple[Tensor, Tensor]:
    """`x` as `[1, W]` and `y` as `[H, 1]` at the pixels' centres, between -1 and 1."""
    height, width = picture.shape
    x, y = pixel_centres(picture)
    return 2 * x / width - 1, 2 * y / height - 1
