"""A few rows of a matrix product for compiled loops, in blocks that just fill the registers."""

from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vsr.ops.cpu.support.compiled import Floats, inlined
from vsr.ops.cpu.support.vectors import (
    FEATURES,
    WIDE_LANES,
    emit_call,
    emit_load,
    emit_repeat,
    emit_store,
    emit_unpair,
)

ROWS = 6
COLUMNS = 16  # a row's length must be a multiple of this

Strided = tuple[Floats, int, int]  # an array, where to start, and the step to the next vector

_MOST_COLUMNS = 64 if WIDE_LANES == 16 else 16  # 24 of 32 registers, or 12 of 16


def _multiply_add(builder: Any, total: Any, left: Any, right: Any) -> Any:
    """Integer lanes hold pairs of bf16, and both of their products are added."""
    if left.type == total.type:
        term = builder.fmul(left, right, flags=["contract"])
        return builder.fadd(total, term, flags=["contract"])
    if "avx512bf16" in FEATURES:
        return emit_call(
            builder, "llvm.x86.avx512bf16.dpbf16ps.512", total.type, total, left, right
        )
    for factors in zip(emit_unpair(builder, left), emit_unpair(builder, right), strict=True):
        total = _multiply_add(builder, total, *factors)
    return total


def _multiply_add_int16(builder: Any, total: Any, left: Any, right: Any) -> Any:
    """Likewise for pairs of int16."""
    halves = ir.VectorType(ir.IntType(16), 2 * WIDE_LANES)
    left, right = builder.bitcast(left, halves), builder.bitcast(right, halves)
    if "avx2" in FEATURES and WIDE_LANES == 8:
        term = emit_call(builder, "llvm.x86.avx2.pmadd.wd", total.type, left, right)
        return builder.add(total, term)
    wide = ir.VectorType(total.type.element, halves.count)
    terms = builder.mul(builder.sext(left, wide), builder.sext(right, wide))
    for first in range(2):
        lanes = total.type(list(range(first, halves.count, 2)))
        total = builder.add(total, builder.shuffle_vector(terms, terms, lanes))
    return total


def _block(columns: int) -> Any:
    vectors = columns // WIDE_LANES
    floats = ir.VectorType(ir.FloatType(), WIDE_LANES)

    @intrinsic
    def multiply(typing: Any, left: Any, right: Any, result: Any, depth: Any, add: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            def address(operand: int, *counts: Any, offset: int = 0) -> Any:
                array, at, *steps = cgutils.unpack_tuple(builder, arguments[operand])
                data = context.make_array(signature.args[operand][0])(context, builder, array).data
                for step, count in zip(steps, counts, strict=True):
                    count = at.type(count) if isinstance(count, int) else count
                    at = builder.add(at, builder.mul(step, count))
                return builder.gep(data, [builder.add(at, at.type(offset * WIDE_LANES))])

            element = context.get_data_type(right[0].dtype)
            places = list(product(range(ROWS), range(vectors)))
            is_int16 = right[0].dtype == types.int32
            multiply_add = _multiply_add_int16 if is_int16 else _multiply_add
            zero = (ir.VectorType(element, WIDE_LANES) if is_int16 else floats)(None)
            sums = {place: cgutils.alloca_once_value(builder, zero) for place in places}
            with cgutils.for_range(builder, arguments[3]) as loop:
                pointers = [address(1, loop.index, offset=part) for part in range(vectors)]
                parts = [emit_load(builder, pointer, WIDE_LANES, element) for pointer in pointers]
                for row in range(ROWS):
                    value = builder.load(
                        builder.bitcast(address(0, row, loop.index), element.as_pointer())
                    )
                    factor = emit_repeat(builder, value, WIDE_LANES)
                    for part, vector in enumerate(parts):
                        total = sums[row, part]
                        added = multiply_add(builder, builder.load(total), factor, vector)
                        builder.store(added, total)
            totals = {}
            for (row, part), total in sums.items():
                found = builder.load(total)
                totals[row, part] = builder.sitofp(found, floats) if is_int16 else found
            with builder.if_else(arguments[4]) as branches:
                for branch, adding in zip(branches, (True, False), strict=True):
                    with branch:
                        for (row, part), total in totals.items():
                            target = address(2, row, offset=part)
                            if adding:
                                earlier = emit_load(builder, target, WIDE_LANES, floats.element)
                                total = builder.fadd(earlier, total)
                            emit_store(builder, target, total)

        return types.none(left, right, result, types.intp, types.boolean), emit

    return multiply


_block_16, _block_32, _block_48, _block_64 = map(_block, (16, 32, 48, 64))


@inlined
def multiply_rows(
    left: tuple[Floats, int, int, int], right: Strided, result: Strided, depth: int, add: bool
) -> None:
    """`ROWS` rows of `left @ right`, put into `result` or added to it.

    `left` has a step between rows and one along the depth. The step of `right` is also its width.
    If `right` holds pairs, of bf16 or of `fixed_point`, so must `left`, and `depth` counts pairs.
    The result is fp32.
    """
    width = right[2]
    for column in range(0, width, _MOST_COLUMNS):
        source = right[0], right[1] + column, width
        target = result[0], result[1] + column, result[2]
        columns = min(width - column, _MOST_COLUMNS)
        if columns == 64:
            _block_64(left, source, target, depth, add)
        elif columns == 48:
            _block_48(left, source, target, depth, add)
        elif columns == 32:
            _block_32(left, source, target, depth, add)
        else:
            _block_16(left, source, target, depth, add)
