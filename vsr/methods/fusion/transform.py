"""The paper's `T`: an orthonormal transform on each unit of an irregular partition."""

from functools import cache

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

#: Kinds of unit: a cosine transform's kind is the log2 of its side, from 2 to 5.
NO_UNIT, SINE_4 = 0, 1


@cache
def basis(kind: int) -> NDArray[np.float64]:
    """The exact DST-VII or DCT-II, which HEVC's integer matrices approximate."""
    if kind == SINE_4:
        frequency, position = np.ogrid[:4, :4]
        return 2 / 3 * np.sin(np.pi * (2 * frequency + 1) * (position + 1) / 9)
    side = 1 << kind
    frequency, position = np.ogrid[:side, :side]
    scale = np.sqrt(np.where(frequency == 0, 1, 2) / side)
    return scale * np.cos(np.pi * frequency * (2 * position + 1) / (2 * side))


class BlockTransform:
    """Turns `[B, 1, H, W]` pixels into coefficients, each unit's in its own place.

    `units` has that shape, with each unit's kind at its top left pixel. Pixels that no unit covers
    are left as they are. The index tables are worked out on the CPU, and used where `like` is.
    """

    def __init__(self, units: Tensor, like: Tensor) -> None:
        kinds, width = units.cpu().numpy().ravel(), units.shape[-1]
        groups, covered = [], np.zeros(kinds.size, bool)
        self.bases: list[Tensor] = []
        for kind in range(SINE_4, 6):
            offsets = np.arange(len(basis(kind)))
            pixels = (
                np.flatnonzero(kinds == kind)[:, None, None] + offsets[:, None] * width + offsets
            )
            if pixels.size:
                covered[pixels] = True
                groups.append(pixels.ravel())
                self.bases.append(torch.from_numpy(basis(kind)).to(like.dtype).to(like.device))
        groups.append(np.flatnonzero(~covered))
        order = np.concatenate(groups)
        places = np.empty_like(order)
        places[order] = np.arange(order.size)
        self.counts = [len(group) for group in groups]
        self.order, self.places = (torch.from_numpy(x).to(like.device) for x in (order, places))

    def forward(self, pixels: Tensor) -> Tensor:
        return self._apply(pixels, self.bases)

    def adjoint(self, coefficients: Tensor) -> Tensor:
        """The transpose, which is also the inverse."""
        return self._apply(coefficients, [matrix.T for matrix in self.bases])

    def _apply(self, values: Tensor, matrices: list[Tensor]) -> Tensor:
        *groups, rest = values.flatten().index_select(0, self.order).split(self.counts)
        results = [
            (matrix @ (group.view(-1, *matrix.shape) @ matrix.T)).flatten()
            for group, matrix in zip(groups, matrices, strict=True)
        ]
        return torch.cat([*results, rest]).index_select(0, self.places).view(values.shape)
