"""Slice segment data (7.3.8.1), and when contexts are reset or carried over (9.3.1)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from vsr.hevc.errors import DamagedStream
from vsr.hevc.slices.cabac import initialise_contexts, initialise_decoder, terminate
from vsr.hevc.slices.coding_tree import coding_quadtree
from vsr.hevc.slices.sao import sao
from vsr.hevc.slices.state import Cells, Levels, Parser, compiled
from vsr.ops.cpu.support.jit import jit


@compiled
def _slice_segment_data(
    parser: Parser,
    cells: Cells,
    levels: Levels,
    scan: NDArray[np.int64],
    order: NDArray[np.int64],
    block: int,
) -> int:
    """Parse from the `block`-th coding tree block on, and return the next segment's first.

    `scan` is the picture parameters' `tile_scan`, and `order[row, column]` is its inverse.
    """
    first = block
    while block < len(scan):
        x, y, tile_x, tile_y = scan[block, 0], scan[block, 1], scan[block, 2], scan[block, 3]
        starts_tile = x == tile_x and y == tile_y
        starts_wavefront = parser.wavefronts == 1 and x == tile_x
        if block > first and (starts_tile or starts_wavefront) and not terminate(parser):
            raise DamagedStream("end_of_subset_one_bit is missing")
        if block == first or starts_tile or starts_wavefront:
            initialise_decoder(parser)
        if block == parser.slice_start or starts_tile or starts_wavefront:
            parser.previous_qp = parser.slice_qp
            initialise_contexts(parser)
        if starts_wavefront and y > tile_y and x + 1 < order.shape[1]:
            above_right = order[y - 1, x + 1]
            if above_right >= parser.slice_start and scan[above_right, 2] == tile_x:
                for context in range(len(parser.contexts)):
                    parser.contexts[context] = parser.wavefront_contexts[context]

        parser.left_ctb_available = x > tile_x and order[y, x - 1] >= parser.slice_start
        parser.above_ctb_available = y > tile_y and order[y - 1, x] >= parser.slice_start
        if parser.slice_sao_luma or parser.slice_sao_chroma:
            sao(parser)
        coding_quadtree(parser, cells, levels, x << parser.log2_ctb_size, y << parser.log2_ctb_size)
        if parser.wavefronts and x == tile_x + 1:
            for context in range(len(parser.contexts)):
                parser.wavefront_contexts[context] = parser.contexts[context]

        block += 1
        if terminate(parser):  # end_of_slice_segment_flag
            if parser.position != parser.end:
                raise DamagedStream("a slice has data after its end")
            return block
    raise DamagedStream("a slice runs past the end of the picture")


def _parse(
    parsers: NDArray[np.void],
    cells: Cells,
    levels: Levels,
    scan: NDArray[np.int64],
    order: NDArray[np.int64],
    block: int,
) -> int:
    return _slice_segment_data(parsers[0], cells, levels, scan, order, block)


@cache
def slice_parser() -> Callable[..., int]:
    """`_slice_segment_data` compiled, taking an array of one parser record."""
    return jit(has_torch_form=False, boundscheck=True)(_parse)
