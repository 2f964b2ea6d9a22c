"""The gradient features of Yang and Zeyde, and the examples that are gathered to fit on them."""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.nn import functional

from vsr.checks import all_whole
from vsr.errors import InputError
from vsr.methods.contract import Batch
from vsr.methods.sparse.base import PatchMethod
from vsr.ops.degradation import Degradation
from vsr.ops.patches import extract_patches
from vsr.solvers.dictionaries import principal_axes

_FLAT = 0.02  # features shorter than this hold little but rounding noise, so are no examples
_BORDER = 2  # input pixels of a training crop whose interpolation lacks context
_PATCHES_FOR_AXES = 20_000


class GradientMethod(PatchMethod):
    """Describes a patch by the principal components of its first and second derivatives.

    Args:
        patch: Side of a patch, in input pixels.
        features: Principal components to keep.
        examples: The most patches to fit on.
    """

    def __init__(
        self,
        *,
        scale: int,
        patch: int,
        stride: int,
        features: int,
        examples: int,
        back_projection: int,
        degradation: Degradation | None,
    ) -> None:
        all_whole(1, patch=patch, features=features, examples=examples)
        super().__init__(
            scale=scale,
            patch=patch * scale,
            stride=stride,
            back_projection=back_projection,
            degradation=degradation,
        )
        self.examples, self.reach = examples, max(scale // 2, 1)
        self.halo = (self.halo or 0) + 2
        self.axes: Tensor
        self.register_buffer("axes", torch.eye(4 * self.patch**2)[:, :features].clone())

    def planes(self, views: Tensor) -> Tensor:
        margin, (height, width) = 2 * self.reach, views.shape[-2:]
        padded = functional.pad(views, [margin] * 4, mode="replicate")
        starts = range(0, 2 * margin + 1, self.reach)
        across = [padded[..., margin:-margin, start : start + width] for start in starts]
        down = [padded[..., start : start + height, margin:-margin] for start in starts]
        first = [line[3] - line[1] for line in (across, down)]
        second = [(line[0] + line[4]) / 2 - views for line in (across, down)]
        return torch.cat(first + second, 1)

    def describe(self, patches: Tensor) -> Tensor:
        """The features `[N, features]` of patches of `planes`."""
        return patches.flatten(1) @ self.axes

    def gather(self, batches: Iterable[Batch]) -> tuple[Tensor, Tensor]:
        """Fit the axes, and return features of unit length and their detail, scaled alike.

        The axes are half whitened: fine structure then counts, without noise taking over.
        """
        pairs = map(self._textured_patches, batches)
        opening = _take(pairs, min(_PATCHES_FOR_AXES, self.examples))
        if not sum(len(patches) for patches, _ in opening):
            raise InputError("the training footage is flat, or data.sampler.crop is too small")
        gradients = functional.normalize(torch.cat([patches for patches, _ in opening]))
        axes, energies = principal_axes(gradients, self.axes.shape[1])
        self.axes.copy_(axes * (energies / energies[0]).clamp_min(1e-4) ** -0.25)

        def reduced(pair: tuple[Tensor, Tensor]) -> tuple[Tensor, Tensor]:
            features = pair[0] @ self.axes
            lengths = features.norm(dim=1, keepdim=True).clamp_min(_FLAT)
            return features / lengths, pair[1] / lengths

        kept = [reduced(pair) for pair in opening]
        kept += _take(map(reduced, pairs), self.examples - len(gradients))
        features, details = (torch.cat(parts)[: self.examples] for parts in zip(*kept, strict=True))
        return features, details

    def _textured_patches(self, batch: Batch) -> tuple[Tensor, Tensor]:
        smooth = self.degradation.interpolate(batch.frames).flatten(0, 1)
        planes = torch.cat([self.planes(smooth), batch.target.flatten(0, 1) - smooth], 1)
        inner = slice(_BORDER * self.scale, -_BORDER * self.scale)
        planes = planes[..., inner, inner]
        if min(planes.shape[-2:]) < self.patch:
            return planes.new_zeros(0, len(self.axes)), planes.new_zeros(0, self.patch**2)
        patches = extract_patches(planes, self.patch, self.scale)
        patches = patches[patches[:, :4].norm(dim=(1, 2)) > _FLAT * self.scale]
        return patches[:, :4].flatten(1), patches[:, 4]


def _take(pairs: Iterable[tuple[Tensor, Tensor]], rows: int) -> list[tuple[Tensor, Tensor]]:
    """Read `pairs` until they add up to `rows` rows, or end."""
    taken: list[tuple[Tensor, Tensor]] = []
    for pair in pairs if rows > 0 else ():
        taken.append(pair)
        if (rows := rows - len(pair[0])) <= 0:
            break
    return taken
