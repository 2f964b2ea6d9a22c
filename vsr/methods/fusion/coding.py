"""A picture's side information, in the form that the solver uses."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vsr.hevc.picture import CELL, CODED, PCM, CodedPicture, per_pixel
from vsr.hevc.residual import quantiser_steps
from vsr.methods.fusion.transform import NO_UNIT, SINE_4


class Coding(NamedTuple):
    """How each coefficient of a copy was quantised. All are `[B, 1, H, W]`, at the shown size."""

    units: Tensor  # as `BlockTransform` takes them
    steps: Tensor  # on the 0..1 scale
    nonzero: Tensor  # its level is not zero
    skipped: Tensor  # its unit has no residual
    bounded: Tensor  # its quantisation interval is known

    @classmethod
    def of(cls, picture: CodedPicture, decoded: NDArray[Any]) -> Self:
        """For one picture, whose shown luma is `decoded` in its own bit depth."""
        skipped = ~picture.has(CODED | PCM)
        # Section V-A2: a unit without a residual counts as coded at the frame's largest QP.
        qp = np.where(skipped, picture.qp.max(), picture.qp)
        steps = quantiser_steps(picture, qp) / (255 << picture.bit_depth - 8)

        shown = np.zeros(picture.levels.shape, bool)
        shown[picture.window] = True
        saturated = np.zeros_like(shown)
        saturated[picture.window] = (decoded == 0) | (decoded == (1 << picture.bit_depth) - 1)
        # A unit that the frame's edge cuts is compared pixel by pixel instead.
        starts = picture.unit_starts
        whole = ~_touching(~shown, starts)
        bounded = whole & ~_touching(saturated, starts) & ~picture.has(PCM)

        corner = starts == np.arange(starts.size).reshape(starts.shape)
        kinds = np.where(picture.uses_dst, SINE_4, picture.log2_size)
        units = np.zeros(shown.shape, np.int8)
        units[::CELL, ::CELL] = np.where(corner & whole & ~picture.untransformed, kinds, NO_UNIT)
        nonzero = (picture.levels != 0) & per_pixel(whole)
        planes = (units, steps, nonzero, per_pixel(skipped), per_pixel(bounded))
        return cls(
            *(torch.from_numpy(plane[picture.window].copy())[None, None] for plane in planes)
        )

    @classmethod
    def batch(cls, codings: Sequence[Self]) -> Self:
        """Several as one."""
        return cls(*map(torch.cat, zip(*codings, strict=True)))

    def to(self, device: torch.device) -> Self:
        """On `device`, except for `units`, which are only ever read on the CPU."""
        return type(self)(self.units, *(plane.to(device) for plane in self[1:]))


def _touching(pixels: NDArray[np.bool_], unit_starts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The cells of every unit that holds one of `pixels`."""
    touched = np.zeros(unit_starts.size, bool)
    y, x = np.nonzero(pixels)
    touched[unit_starts[y // CELL, x // CELL]] = True
    return touched[unit_starts]
