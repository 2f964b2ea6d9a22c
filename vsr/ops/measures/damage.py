"""Noise and blocking, measured from the pictures, since a re-upload or a pipe hides their cause.

Everything here is plain tensor maths on one frame, so it also runs inside an exported graph.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from vsr.ops.backend import can_use_kernels, torch_as_fallback
from vsr.ops.degradation import Degradation

#: The side of a codec's transform blocks.
GRID = 8
#: How many of `Damage`'s fields every method gets. The rest are for those that are `blind`.
BASIC_FIELDS = 5

_LOCAL_MEAN = Degradation.local_mean(3)
_SIGMA_PER_DEVIATION = 1.45  # makes white noise read as its standard deviation
_BLANK = 0.1  # a block that deviates by less is a bar, a title or clipped, and has lost its noise
_QUIET_SHARE = 0.2  # the quietest blocks hold noise alone
_MOST_NOISE, _NOISE_BINS = 32.0, 48
_FEW_LINES, _MOST_LINES = 0.25, 0.5
_STEP_CAP = 4.0  # levels; larger steps belong to the scene


class Damage(NamedTuple):
    """What is known of each frame's damage. Methods get it stacked along a last axis."""

    #: On the scale of H.264's QP, or 0 if the stream does not say.
    quantiser: Tensor
    #: A standard deviation, in 8-bit levels.
    noise: Tensor
    #: By what share the steps across the block grid exceed those beside it.
    blocking: Tensor
    #: Where the first whole block starts, from 0 to 7.
    grid_row: Tensor
    grid_column: Tensor
    #: From 0 to 1: how far `blocking` rests on a few lines, such as a table's, and not on a grid.
    blocking_doubt: Tensor
    #: 1 if `noise` is how much the user wants removed, and 0 if it was measured.
    noise_stated: Tensor
    #: Of a deinterlaced frame: 1 if its even rows are real, -1 if its odd rows are. Otherwise 0.
    field_rows: Tensor
    #: The same, once the frame has been turned on its side.
    field_columns: Tensor

    @classmethod
    def of(cls, stacked: Tensor) -> "Damage":
        """From all the fields, or from the basic ones alone."""
        given = stacked.unbind(-1)
        return cls(*given, *[torch.zeros_like(given[0])] * (len(cls._fields) - len(given)))

    @staticmethod
    def known(quantiser: float, field: tuple[int, int] = (0, 0)) -> Tensor:
        """What a reader knows of one frame before anything is measured, stacked."""
        return torch.tensor(
            [quantiser, *[0] * (len(Damage._fields) - 3), *field], dtype=torch.float32
        )

    @property
    def sure_blocking(self) -> Tensor:
        return self.blocking * (1 - self.blocking_doubt)

    @property
    def is_field(self) -> Tensor:
        """1 for a frame that was made from one field, and otherwise 0."""
        return (self.field_rows + self.field_columns).abs()

    def stacked(self) -> Tensor:
        return torch.stack(list(self), -1)

    def cropped(self, top: int | Tensor, left: int | Tensor) -> "Damage":
        """That of the part of the frame that starts at this pixel."""
        return self._replace(
            grid_row=(self.grid_row - top) % GRID,
            grid_column=(self.grid_column - left) % GRID,
            field_rows=self.field_rows * _sign(top),
            field_columns=self.field_columns * _sign(left),
        )

    def flipped(self, height: int | None, width: int | None) -> "Damage":
        """That of the frame mirrored along each axis whose length is given."""
        damage = self
        if height is not None:
            row, field = (height - self.grid_row) % GRID, self.field_rows * _sign(height - 1)
            damage = damage._replace(grid_row=row, field_rows=field)
        if width is not None:
            column, field = (width - self.grid_column) % GRID, self.field_columns * _sign(width - 1)
            damage = damage._replace(grid_column=column, field_columns=field)
        return damage

    def transposed(self) -> "Damage":
        return self._replace(
            grid_row=self.grid_column,
            grid_column=self.grid_row,
            field_rows=self.field_columns,
            field_columns=self.field_rows,
        )

    def with_stated_noise(self, noise: float) -> "Damage":
        zero = torch.zeros_like(self.noise)
        return self._replace(noise=zero + noise, noise_stated=zero + 1)


def _sign(index: int | Tensor) -> int | Tensor:
    """1 for an even row or column, and -1 for an odd one."""
    return 1 - 2 * (index % 2)


def measure_damage(frames: Tensor, quantiser: Tensor | float = 0.0) -> Damage:
    """The damage of `[..., C, H, W]` in 0..1. Its channels are taken to share it."""
    details, *profiles = _statistics(frames.detach().reshape(-1, *frames.shape[-3:]))
    (down, row, doubt_down), (across, column, doubt_across) = map(_grid, profiles)
    blocking = (down + across) / 2
    doubt = (down * doubt_down + across * doubt_across) / (2 * blocking + 1e-6)
    measured = _noise(details), blocking, row, column, doubt
    noise, blocking, row, column, doubt = (each.reshape(frames.shape[:-3]) for each in measured)
    zero = torch.zeros_like(noise)
    return Damage(zero + quantiser, noise, blocking, row, column, doubt, zero, zero, zero)


def _statistics(frames: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """In levels: each block's fine detail, and the mean step between rows and between columns."""
    if can_use_kernels(frames):
        with torch_as_fallback():
            from vsr.ops.cpu import damage

            return damage.statistics(frames, GRID, _STEP_CAP)
    pictures = frames * 255
    details = _block_means((pictures - _LOCAL_MEAN(pictures)).abs())
    return details, _steps(pictures, -2), _steps(pictures, -1)


def _steps(pictures: Tensor, axis: int) -> Tensor:
    length = pictures.shape[axis]
    steps = pictures.narrow(axis, 1, length - 1) - pictures.narrow(axis, 0, length - 1)
    return steps.abs().clamp(max=_STEP_CAP).mean((1, -3 - axis))


def _noise(details: Tensor) -> Tensor:
    """A low quantile of the blocks' fine detail, read off a smooth histogram."""
    blocks = details.flatten(1)[..., None]
    counted = (blocks > _BLANK).to(blocks.dtype)
    width = _MOST_NOISE**0.5 / _NOISE_BINS  # of a bin, which is even in the square root
    centres = torch.arange(_NOISE_BINS, device=blocks.device) + 0.5
    below = (centres + 0.5 - (blocks * _SIGMA_PER_DEVIATION).sqrt() / width).clamp_(0, 1)
    shares = (counted.mT @ below)[:, 0] / counted.sum(1).clamp(min=1)
    passed = (0.5 + (_QUIET_SHARE - shares) / (2 * _QUIET_SHARE)).clamp(0, 1).sum(1)
    # A few textured blocks in a blank picture, such as a title, are no sign of noise.
    return (passed * width).square() * (4 * counted.mean((1, 2))).clamp(max=1)


def _block_means(pictures: Tensor) -> Tensor:
    """The mean of each block of the grid, including those that the border cuts short."""
    if not torch.compiler.is_compiling():
        return functional.avg_pool2d(pictures, GRID, ceil_mode=True)
    # `ceil_mode` would tie the graph to the remainders of one size.
    means, coverage = (
        functional.avg_pool2d(functional.pad(each, [0, GRID - 1, 0, GRID - 1]), GRID)
        for each in (pictures, torch.ones_like(pictures))
    )
    return means / coverage


def _grid(profile: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The grid's strength, place and doubt, from the steps along one axis."""
    places = torch.arange(GRID, device=profile.device)
    ends = torch.arange(1, profile.shape[1] + 1, device=profile.device)[:, None]
    folding = (ends % GRID == places).to(profile.dtype)
    folded = profile @ folding / folding.sum(0).clamp(min=1)
    peak, place = folded.max(1)
    others = (folded.sum(1) - peak) / (GRID - 1)
    # A codec's grid stands out on most of its lines.
    is_seam = (place[:, None] == ends.T % GRID).to(profile.dtype)
    raised = (is_seam * (profile > others[:, None])).sum(1) / is_seam.sum(1).clamp(min=1)
    doubt = ((_MOST_LINES - raised) / (_MOST_LINES - _FEW_LINES)).clamp(0, 1)
    return ((peak - others) / (others + 0.2)).clamp(max=1), place.to(profile.dtype), doubt
