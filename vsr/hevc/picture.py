"""What the bitstream says about the luma of one picture."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.hevc.headers.scaling_lists import ScalingLists

CELL = 4
#: The planes of `CodedPicture.cells`.
LOG2_SIZE, FLAGS, QP = range(3)
#: Flags of a unit. `CODED` is `cbf_luma`, `SKIP` is `cu_skip_flag`, and `LOSSLESS` is
#: `cu_transquant_bypass_flag`.
INTRA, CODED, SKIP, TRANSFORM_SKIP, LOSSLESS, PCM = (1 << bit for bit in range(6))


@dataclass
class CodedPicture:
    """Transform units and levels, over the coded picture, of which `window` is shown.

    Units are squares aligned to their size, so three numbers for each 4x4 cell describe them all.
    A coding unit without a transform tree counts as units of its own size, up to 32.
    """

    cells: NDArray[np.int8]
    #: `[height, width]`, with each unit's levels in its place and its DC at the top left.
    levels: NDArray[np.int16]
    window: tuple[slice, slice]
    bit_depth: int = 8
    scaling_lists: ScalingLists | None = None
    #: "I", "P" or "B": the most general kind among its slices.
    kind: str = "I"
    order_count: int = 0
    deblocking: bool = False
    sao: bool = False

    @property
    def log2_size(self) -> NDArray[np.int8]:
        """Of the unit that covers each cell."""
        return self.cells[LOG2_SIZE]

    @property
    def qp(self) -> NDArray[np.int8]:
        """`QpY` of each cell. A unit without a residual has the predicted one."""
        return self.cells[QP]

    @property
    def unit_starts(self) -> NDArray[np.int64]:
        """For each cell, the flat index of its unit's top left cell."""
        rows, columns = np.ogrid[: self.qp.shape[0], : self.qp.shape[1]]
        rounding_down = -(1 << self.log2_size.astype(np.int64)) // CELL
        return (rows & rounding_down) * self.qp.shape[1] + (columns & rounding_down)

    @property
    def mean_qp(self) -> float:
        """Over the whole picture, with lossless units counted as QP 0."""
        return float(np.where(self.has(LOSSLESS | PCM), 0, self.qp).mean())

    def has(self, flags: int) -> NDArray[np.bool_]:
        """The cells that have any of `flags`."""
        return (self.cells[FLAGS] & flags) != 0

    @property
    def uses_dst(self) -> NDArray[np.bool_]:
        """The cells whose transform is the sine transform."""
        return (self.log2_size == 2) & self.has(INTRA) & ~self.untransformed

    @property
    def untransformed(self) -> NDArray[np.bool_]:
        """The cells whose transform is the identity. All others use the cosine transform."""
        return self.has(TRANSFORM_SKIP | LOSSLESS | PCM)


def per_pixel(cells: NDArray[Any]) -> NDArray[Any]:
    """A map of cells at the size of the picture."""
    return cells.repeat(CELL, -2).repeat(CELL, -1)
