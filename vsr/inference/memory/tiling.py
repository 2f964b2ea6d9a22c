"""Runs a network on a large frame in overlapping tiles, with the result of running it whole."""

import logging
import math
from functools import partial
from itertools import product

import torch
from torch import Tensor

from vsr.methods import Network
from vsr.ops.tiles import Area, spans, stitched

#: On a CPU, nothing says that memory is running out until it is too late.
CPU_TILE = 768
SMALLEST_TILE = 32
# From MPS; the CPU; the CPU on Windows; cuBLAS and cuDNN; MPS for one large tensor.
_OUT_OF_MEMORY = (
    "out of memory",
    "can't allocate memory",
    "not enough memory",
    "_ALLOC_FAILED",
    "Invalid buffer size",
)

log = logging.getLogger(__name__)


class TiledNetwork(Network):
    """`network`, on tiles of about `side` squared pixels. None starts with the whole frame.

    Each tile is read with a margin of the network's halo, which is then cut off, so nothing needs
    blending. When the device runs out of memory, the tiles are halved and stay so.
    """

    def __init__(self, network: Network, side: int | None) -> None:
        super().__init__()
        self.halo, self.alignment = network.halo, network.alignment
        self.network, self.side, self.input_type = network, side, network.input_type

    def forward(self, features: Tensor) -> Tensor:
        whole = math.ceil(math.sqrt(features.shape[-2] * features.shape[-1]))
        while True:
            side = min(self.side or whole, whole)
            try:
                return self.network(features) if side == whole else self._tiled(features, side)
            except RuntimeError as error:
                if not is_out_of_memory(error) or side <= SMALLEST_TILE:
                    raise
            # Out here, the error no longer holds on to the failed attempt's tensors.
            self.side = max(side // 2, SMALLEST_TILE)
            log.warning("%s is out of memory; using tiles of %d pixels", features.device, self.side)

    def _tiled(self, features: Tensor, side: int) -> Tensor:
        size = features.shape[-2], features.shape[-1]
        grid = product(*(spans(length, side, self.alignment) for length in size))
        read = partial(Area.widened, margin=self.halo, alignment=self.alignment)
        tiles = [Area(rows, columns, size) for rows, columns in grid]
        # A copy, since the loops take no view with gaps, and a network may overwrite its input.
        return stitched(tiles, read, lambda area: [self.network(area.of(features).clone())])[0]


def is_out_of_memory(error: BaseException) -> bool:
    """CUDA has an exception of its own. The others only say so in the message."""
    said = any(words in str(error) for words in _OUT_OF_MEMORY)
    return isinstance(error, torch.OutOfMemoryError | MemoryError) or (
        isinstance(error, RuntimeError) and said
    )
