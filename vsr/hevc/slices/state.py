"""What the compiled parts of the parser share.

They pass around one record, `parser`, which Numba hands over as a plain pointer. Only the block to
the left and the one above ever matter to parsing, so the record keeps one row and one column of
4x4 cells instead of a picture.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from vsr.hevc.headers.sequence_parameters import LONGEST_SIDE
from vsr.hevc.tables import INIT_VALUE

Parser = Any  # one record of `PARSER`
Cells = NDArray[np.int8]  # [3, height / 4, width / 4], by `LOG2_SIZE`, `FLAGS` and `QP`
Levels = NDArray[np.int16]  # [height, width]

#: Room for a lossless picture of the largest size. Pages that are never used cost no memory.
LARGEST_SLICE = 1 << 26

FROM_SEQUENCE = (
    *("width", "height", "bit_depth", "chroma_bit_depth", "log2_ctb_size", "log2_min_cb_size"),
    *("log2_min_tb_size", "log2_max_tb_size", "max_transform_depth_inter"),
    *("max_transform_depth_intra", "amp_enabled", "pcm_bit_depth", "pcm_chroma_bit_depth"),
    *("log2_min_pcm_size", "log2_max_pcm_size"),
)
FROM_PICTURE = (
    *("sign_data_hiding", "transform_skip_enabled", "cu_qp_delta_enabled", "qp_delta_depth"),
    *("transquant_bypass_enabled", "wavefronts"),
)
FROM_SLICE = (
    "type",
    "qp",
    "init_type",
    "sao_luma",
    "sao_chroma",
    "mvd_l1_zero",
    "merge_candidates",
)
_RUNNING = (
    *("range", "offset", "position", "end"),  # the arithmetic decoder; the last two are in bits
    *("slice_start", "left_ctb_available", "above_ctb_available"),
    *("previous_qp", "predicted_qp", "qp_delta", "qp_delta_coded"),
    *("intra", "bypass", "partitions", "chroma_mode"),  # of the current coding unit
)


def _numbers(names: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(name, "i8") for name in names]


#: The rows of `parser.left` and `parser.above`.
DEPTH, SKIPPED, INTRA_MODE, NEIGHBOUR_QP = range(4)

PARSER = np.dtype(
    [
        *_numbers(FROM_SEQUENCE + FROM_PICTURE + _RUNNING),
        *_numbers(tuple(f"slice_{name}" for name in FROM_SLICE)),
        ("references", "i8", (2,)),
        ("luma_modes", "i8", (4,)),
        ("chroma_cbf", "i8", (5,)),  # by depth in the transform tree: Cb in bit 0, Cr in bit 1
        ("significant", "i8", (16,)),  # scan positions in the current sub-block
        ("values", "i8", (16,)),  # and the levels there
        ("contexts", "i8", INIT_VALUE.shape[1:]),  # pStateIdx * 2 + valMps
        ("wavefront_contexts", "i8", INIT_VALUE.shape[1:]),
        ("left", "i1", (4, LONGEST_SIDE // 4 + 2)),
        ("above", "i1", (4, LONGEST_SIDE // 4 + 2)),
        ("data", "u1", (LARGEST_SLICE + 8,)),
    ],
    align=True,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Make `function` callable from compiled code, with every index checked, as files can lie."""
    return cast(_Function, register_jitable(boundscheck=True)(function))


@compiled
def remember(parser: Parser, kind: int, x: int, y: int, log2_size: int, value: int) -> None:
    """Note a block's value for the blocks to its right and below it."""
    for cell in range(1 << log2_size - 2):
        parser.left[kind, (y >> 2) + cell] = value
        parser.above[kind, (x >> 2) + cell] = value


@compiled
def neighbours_over(parser: Parser, kind: int, x: int, y: int, value: int) -> int:
    """How many of the available blocks to the left and above exceed `value` (6.4.1, 9.3.4.2.2)."""
    inside, count = (1 << parser.log2_ctb_size) - 1, 0
    if (x & inside or parser.left_ctb_available) and parser.left[kind, y >> 2] > value:
        count += 1
    if (y & inside or parser.above_ctb_available) and parser.above[kind, x >> 2] > value:
        count += 1
    return count


@compiled
def fill(cells: Cells, plane: int, x: int, y: int, log2_size: int, value: int) -> None:
    """Set one plane of a block's cells."""
    count = 1 << log2_size - 2
    for row in range(y >> 2, (y >> 2) + count):
        for column in range(x >> 2, (x >> 2) + count):
            cells[plane, row, column] = value


@compiled
def z_order_block(cell: int, log2_root: int) -> tuple[int, int, int]:
    """The offset (x, y) of a quadtree's `cell`-th 4x4 cell, and the largest block starting there.

    Stepping through the cells visits the tree in the standard's order, without recursion.
    """
    x, y, log2_size = 0, 0, 2
    for bit in range(4):
        x |= (cell >> 2 * bit & 1) << bit + 2
        y |= (cell >> 2 * bit + 1 & 1) << bit + 2
    while log2_size < log2_root and not (x | y) >> log2_size & 1:
        log2_size += 1
    return x, y, log2_size
