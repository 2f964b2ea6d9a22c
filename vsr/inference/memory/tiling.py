"""Runs a network on a large frame in overlapping tiles, with the result of running it whole."""

import logging
import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product

import torch
from torch import Tensor

from vsr.methods import Network
from vsr.ops.cpu.support import buffers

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
        height, width = features.shape[-2:]
        result: Tensor | None = None
        for (rows, read_rows), (columns, read_columns) in product(
            self._spans(height, side), self._spans(width, side)
        ):
            tile = features[..., read_rows, read_columns]
            outputs = self.network(tile)
            scale = outputs.shape[-1] // tile.shape[-1]
            if result is None:
                result = empty_like_tile(outputs, height * scale, width * scale)
            result[..., scaled(rows, scale), scaled(columns, scale)] = outputs[
                ...,
                scaled(rows, scale, read_rows.start),
                scaled(columns, scale, read_columns.start),
            ]
        assert result is not None
        return result

    def _spans(self, length: int, side: int) -> Iterator[tuple[slice, slice]]:
        """Along one axis: what each tile gives, and what it reads."""
        margin = self.halo + -self.halo % self.alignment
        for own in spans(length, side, self.alignment):
            yield own, slice(max(own.start - margin, 0), min(own.stop + margin, length))


def spans(length: int, side: int, alignment: int) -> list[slice]:
    """Nearly equal parts of about `side` at most, which start on multiples of `alignment`."""
    step = math.ceil(length / math.ceil(length / side))
    step += -step % alignment
    return [slice(*ends) for ends in pairwise([*range(0, length, step), length])]


def is_out_of_memory(error: BaseException) -> bool:
    """CUDA has an exception of its own. The others only say so in the message."""
    said = any(words in str(error) for words in _OUT_OF_MEMORY)
    return isinstance(error, torch.OutOfMemoryError | MemoryError) or (
        isinstance(error, RuntimeError) and said
    )


def empty_like_tile(
    tile: Tensor, height: int, width: int, dtype: torch.dtype | None = None
) -> Tensor:
    """In the tile's order of axes in memory, so that filling it is a plain copy."""
    batch, channels = tile.shape[:2]
    empty = partial(buffers.empty if tile.is_cpu else tile.new_empty, dtype=dtype or tile.dtype)
    if tile.stride(1) == 1:
        return empty((batch, height, width, channels)).permute(0, 3, 1, 2)
    return empty((batch, channels, height, width))


def scaled(span: slice, scale: int, origin: int = 0) -> slice:
    """`span`, counted from `origin`, in a picture that is `scale` times as large."""
    return slice((span.start - origin) * scale, (span.stop - origin) * scale)
