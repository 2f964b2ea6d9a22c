"""Floats as pairs of int16, of which AVX2 multiplies twice as many at a time.

An array of `int32` holds the pairs. Channel `i` is paired with channel `i + channels // 2`, so that
two vectors make a vector of pairs with no shuffle. A block of values has one unit, which follows
from its largest value, and so does each column of a matrix.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from vsr.ops.cpu.support.compiled import Floats, inlined, zeros
from vsr.ops.cpu.support.vectors import (
    FEATURES,
    WIDE_LANES,
    Vector,
    emit_call,
    emit_store,
    wide_constant,
)

Pairs = NDArray[np.int32]

#: Whether products of pairs beat those of fp32. AVX-512 has not been timed.
IS_FASTER = "avx2" in FEATURES and WIDE_LANES == 8

_MOST = 2**15 - 2
_ROUNDER = 1.5 * 2**23  # a float of this size has the nearest integer in its lowest bits
_LEAST_UNIT = np.float32(1e-30)


def int16_matrices(matrices: NDArray[np.floating]) -> tuple[Pairs, Floats]:
    """`[N, inputs, outputs]` as `[N, pairs of inputs, outputs]`, and each output's unit.

    The units are the finest at which no sum of products can overflow 32 bits.
    """
    inputs, sizes = matrices.shape[1], np.abs(matrices)
    for_sums = sizes.sum(1).max(0) / (2**16 - inputs)  # each term may be rounded up
    units = np.maximum(np.maximum(sizes.max((0, 1)) / _MOST, for_sums), _LEAST_UNIT)
    with np.errstate(invalid="ignore"):  # a NaN stays in its unit
        rounded = np.rint(matrices / units).astype(np.int16)
    lower, upper = rounded[:, : -(-inputs // 2)], rounded[:, inputs // 2 :].copy()
    upper[:, : inputs % 2] = 0  # of an odd number, the middle one is in both halves
    pairs = zeros(lower.size, np.zeros(0, np.int32)).reshape(lower.shape)
    pairs[:] = np.stack([lower, upper], -1).view(np.int32)[..., 0]
    return pairs, units.astype(np.float32)


@inlined
def unit_for(peaks: Vector, gain: float) -> np.float32:
    """That of values of up to `gain` times the greatest of `peaks`. NaN carries through."""
    return _greatest(peaks) * np.float32(gain / _MOST) + _LEAST_UNIT


@inlined
def store_pairs(pairs: Pairs, at: int, lower: Vector, upper: Vector, per_unit: Vector) -> None:
    """Both vectors, times `per_unit` and rounded."""
    rounder = wide_constant(_ROUNDER)
    _store_low_bits(pairs, at, lower * per_unit + rounder, upper * per_unit + rounder)


def _bits(builder: Any, vector: Any) -> Any:
    return builder.bitcast(vector, ir.VectorType(ir.IntType(32), vector.type.count))


@intrinsic
def peak(typing: Any, peaks: Any, vector: Any) -> Any:
    """The greater of `peaks` and `abs(vector)` in each lane. As bits, NaN is the greatest."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = (_bits(builder, each) for each in arguments)
        new = builder.and_(new, new.type(2**31 - 1))
        greater = builder.select(builder.icmp_signed(">", new, old), new, old)
        return builder.bitcast(greater, arguments[0].type)

    return peaks(peaks, vector), emit


@intrinsic
def _greatest(typing: Any, peaks: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name, bits = f"llvm.vector.reduce.smax.v{peaks.lanes}i32", _bits(builder, arguments[0])
        return builder.bitcast(emit_call(builder, name, bits.type.element, bits), ir.FloatType())

    return types.float32(peaks), emit


@intrinsic
def _store_low_bits(typing: Any, pairs: Any, at: Any, lower: Any, upper: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(pairs)(context, builder, arguments[0]).data
        low, high = (_bits(builder, each) for each in arguments[2:])
        both = builder.or_(builder.and_(low, low.type(0xFFFF)), builder.shl(high, high.type(16)))
        emit_store(builder, builder.gep(data, [arguments[1]]), both)

    return types.none(pairs, types.intp, lower, upper), emit
