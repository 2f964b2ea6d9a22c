"""The paper's generic hybrid coder (its Fig. 1), for controlled experiments.

It predicts, transforms and rounds to the nearest level, and does nothing else: no dead zone, no
skipped units and no loop filters. So every true coefficient lies within half a step of its level.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from vsr.errors import SettingError
from vsr.hevc.picture import CELL, CODED, FLAGS, LOG2_SIZE, QP, CodedPicture
from vsr.hevc.residual import blocks, quantiser_steps, residual
from vsr.hevc.tables import DCT_32
from vsr.media.read.luma import Luma

_GREY = 128


@dataclass(frozen=True)
class HybridCoder:
    """Codes `[T, H, W]` luma into the side information that the HEVC reader gives.

    Args:
        qp: HEVC's quantiser, from 0 to 51.
        block: The side of every unit: 4, 8, 16 or 32.
        group: Frames from one intra frame, predicted by flat grey, to the next. Each frame between
            them is predicted from the decoded one before it.
        search: The longest motion along each axis, in whole pixels.
    """

    qp: int
    block: int = 8
    group: int = 1
    search: int = 4

    def __post_init__(self) -> None:
        if self.qp not in range(52) or self.block not in (4, 8, 16, 32):
            raise SettingError("the hybrid coder takes a QP from 0 to 51, and blocks of 4 to 32")
        if self.group < 1 or self.search < 0:
            raise SettingError("the hybrid coder takes a group from 1 up, and a search from 0 up")

    def __call__(self, luma: Luma) -> list[tuple[CodedPicture, Luma]]:
        _, height, width = luma.shape
        padding = [(0, 0), (0, -height % self.block), (0, -width % self.block)]
        window, coded = (slice(0, height), slice(0, width)), []
        decoded = np.zeros(0, np.int64)
        for index, frame in enumerate(np.pad(luma, padding, mode="edge").astype(np.int64)):
            intra = index % self.group == 0
            predicted = np.full_like(frame, _GREY) if intra else self._compensated(decoded, frame)
            picture = self._quantised(frame - predicted, window)
            picture.kind, picture.order_count = "I" if intra else "P", index
            decoded = (predicted + residual(picture)).clip(0, 255)
            coded.append((picture, decoded[window].astype(np.uint8)))
        return coded

    @property
    def _log2_block(self) -> int:
        return self.block.bit_length() - 1

    def _quantised(
        self, difference: NDArray[np.int64], window: tuple[slice, slice]
    ) -> CodedPicture:
        cells = np.zeros((3, difference.shape[0] // CELL, difference.shape[1] // CELL), np.int8)
        cells[LOG2_SIZE], cells[FLAGS], cells[QP] = self._log2_block, CODED, self.qp
        picture = CodedPicture(cells, np.zeros(difference.shape, np.int16), window)
        # The exact inverse of the decoder's matrix, which is not quite orthonormal.
        synthesis = DCT_32[:: 32 // self.block, : self.block].T / (64 * self.block**0.5)
        analysis = np.linalg.inv(synthesis)
        coefficients = analysis @ blocks(difference, self._log2_block) @ analysis.T
        steps = blocks(quantiser_steps(picture), self._log2_block)
        blocks(picture.levels, self._log2_block)[:] = np.rint(coefficients / steps)
        return picture

    def _compensated(
        self, reference: NDArray[np.int64], frame: NDArray[np.int64]
    ) -> NDArray[np.int64]:
        """Each block's closest match in `reference`, by the sum of absolute differences."""
        height, width = frame.shape
        padded = np.pad(reference, self.search, mode="edge")
        best = reference.copy()

        def costs(candidate: NDArray[np.int64]) -> NDArray[np.int64]:
            return blocks(np.abs(candidate - frame), self._log2_block).sum((2, 3))

        least = costs(best)
        for top, left in product(range(2 * self.search + 1), repeat=2):
            candidate = padded[top : top + height, left : left + width]
            better = (cost := costs(candidate)) < least
            blocks(best, self._log2_block)[better] = blocks(candidate, self._log2_block)[better]
            least = np.minimum(least, cost)
        return best
