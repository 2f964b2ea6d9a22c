"""The unit's eight registers, or tiles, for compiled loops. Each has 16 rows of 64 bytes.

A loop calls `configure` first and `release` last. Tiles are named by literal numbers, and rows are
`pitch` elements apart in memory. Nothing here checks an index.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vsr.ops.cpu.support.compiled import inlined
from vsr.ops.cpu.support.vectors import FEATURES, emit_call

#: The rows of a tile, and the floats or the pairs of bf16 in a row.
SIDE = 16
#: A process must ask the system for the unit, and an old system refuses. torch's way is private.
IS_USABLE = "amx-bf16" in FEATURES and bool(getattr(torch.cpu, "_init_amx", lambda: False)())

_LAYOUT = np.zeros(64, np.uint8)  # the palette, each tile's bytes in a row, and each tile's rows
_LAYOUT[0], _LAYOUT[16:32:2], _LAYOUT[48:56] = 1, 4 * SIDE, SIDE
_BYTE = ir.IntType(8)


def _emit(builder: Any, instruction: str, tiles: list[Any], *arguments: Any) -> None:
    numbers = (_BYTE(tile.literal_value) for tile in tiles)
    emit_call(builder, f"llvm.x86.{instruction}", ir.VoidType(), *numbers, *arguments)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _BYTE.as_pointer())


def _transfer(instruction: str) -> Callable[..., None]:
    def transfer(typing: Any, tile: Any, array: Any, index: Any, pitch: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            _, values, start, apart = arguments
            stride = builder.mul(apart, apart.type(array.dtype.bitwidth // 8))
            address = _address(context, builder, array, values, start)
            _emit(builder, instruction, [tile], address, stride)

        return types.none(tile, array, types.intp, types.intp), emit

    made: Callable[..., None] = intrinsic(prefer_literal=True)(transfer)
    return made


load_tile, store_tile = _transfer("tileloadd64"), _transfer("tilestored64")


@intrinsic(prefer_literal=True)
def add_product(typing: Any, total: Any, left: Any, right: Any) -> Any:
    """`total += left @ right`. A row of `right` has the pairs for one pair of `left`'s columns."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _emit(builder, "tdpbf16ps", [total, left, right])

    return types.none(total, left, right), emit


@intrinsic
def _load_layout(typing: Any, layout: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, layout, arguments[0], _BYTE(0))
        _emit(builder, "ldtilecfg", [], address)

    return types.none(layout), emit


@inlined
def configure() -> None:
    """Set up this thread's tiles. oneDNN has layouts of its own, so none can be assumed."""
    _load_layout(_LAYOUT)


@intrinsic
def release(typing: Any) -> Any:
    """Spare the system saving the tiles whenever it switches threads."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _emit(builder, "tilerelease", [])

    return types.none(), emit
