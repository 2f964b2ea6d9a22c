"""Vectors of floats for compiled loops that must keep their sums in registers.

Numba vectorises simple loops by itself, but not a blocked matrix product. Vectors have `+`, `-` and
`*`. NumPy has no bf16, so an array of `uint16` stands for one, and an array of `uint32` for pairs
of them. Nothing here checks an index.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

from vsr.ops.cpu import LANES as LANES  # for the loops, beside `WIDE_LANES`

# Numba files its cache under these same features, so stored code always has the right width.
_LISTED = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
FEATURES = frozenset(name[1:] for name in _LISTED.split(",") if name.startswith("+"))

#: The lanes of this processor's widest registers, for loops that can fill them.
WIDE_LANES = 16 if "avx512f" in FEATURES else LANES

#: Exists only inside compiled code.
Vector = Any

_INDEX, _HALF = ir.IntType(32), ir.IntType(16)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"float32x{lanes}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.lanes))


def emit_load(builder: Any, pointer: Any, lanes: int, element: Any) -> Any:
    """The instruction that reads a vector of `element`, whatever `pointer` points to."""
    vector = ir.VectorType(element, lanes)
    return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=2)


def emit_store(builder: Any, pointer: Any, vector: Any) -> None:
    """The inverse of `emit_load`."""
    builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), align=2)


def emit_repeat(builder: Any, value: Any, lanes: int) -> Any:
    """The instructions that put a number in every lane."""
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes)(None))


def emit_call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """A call to one of LLVM's intrinsics."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def emit_unpair(builder: Any, pairs: Any) -> tuple[Any, Any]:
    """The lower and the upper bf16 of each 32-bit lane, as floats."""
    floats = ir.VectorType(ir.FloatType(), pairs.type.count)
    lower, upper = builder.shl(pairs, pairs.type(16)), builder.and_(pairs, pairs.type(-1 << 16))
    return builder.bitcast(lower, floats), builder.bitcast(upper, floats)


def _rounded_bits(builder: Any, vector: Any) -> Any:
    """Each lane's nearest bf16 is the upper half of this."""
    bits = ir.VectorType(_INDEX, vector.type.count)
    return builder.add(builder.bitcast(vector, bits), bits(1 << 15))


def _narrowed(builder: Any, vector: Any) -> Any:
    halves = ir.VectorType(_HALF, vector.type.count)
    if "avx512bf16" in FEATURES and halves.count == 16:
        return emit_call(builder, "llvm.x86.avx512bf16.cvtneps2bf16.512", halves, vector)
    bits = _rounded_bits(builder, vector)
    return builder.trunc(builder.lshr(bits, bits.type(16)), halves)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _sources(lanes: int) -> tuple[Any, Any, Any]:
    vector = _VectorType(lanes)

    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        """`array.flat[index : index + lanes]` of a contiguous array."""

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, signature, arguments)
            if array.dtype != types.uint16:
                return emit_load(builder, pointer, lanes, ir.FloatType())
            halves = emit_load(builder, pointer, lanes, _HALF)
            return emit_unpair(builder, builder.zext(halves, ir.VectorType(_INDEX, lanes)))[0]

        return vector(array, types.intp), emit

    @intrinsic
    def load_one(typing: Any, array: Any, index: Any) -> Any:
        """`array.flat[index]` in every lane."""

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value = builder.load(_pointer(context, builder, signature, arguments))
            return emit_repeat(builder, value, lanes)

        return vector(array, types.intp), emit

    @intrinsic
    def constant(typing: Any, value: Any) -> Any:
        """`value` in every lane."""

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit_repeat(builder, arguments[0], lanes)

        return vector(types.float32), emit

    return load, load_one, constant


load, load_one, constant = _sources(LANES)
load_wide, _, wide_constant = _sources(WIDE_LANES)


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """The inverse of `load` and `load_wide`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = _narrowed(builder, arguments[2]) if array.dtype == types.uint16 else arguments[2]
        emit_store(builder, _pointer(context, builder, signature, arguments), value)

    return types.none(array, types.intp, vector), emit


@intrinsic
def store_part(typing: Any, array: Any, index: Any, vector: Any, upper: Any) -> Any:
    """`store`, also into pairs. Their lower halves come first, and clear the upper ones."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, value = _pointer(context, builder, signature, arguments), arguments[2]
        if array.dtype != types.uint32:
            narrow = array.dtype == types.uint16
            emit_store(builder, pointer, _narrowed(builder, value) if narrow else value)
            return
        bits = _rounded_bits(builder, value)
        with builder.if_else(arguments[3]) as (second, first):
            with second:
                lower = builder.and_(
                    emit_load(builder, pointer, vector.lanes, _INDEX), bits.type(0xFFFF)
                )
                emit_store(
                    builder, pointer, builder.or_(lower, builder.and_(bits, bits.type(-1 << 16)))
                )
            with first:
                emit_store(builder, pointer, builder.lshr(bits, bits.type(16)))

    return types.none(array, types.intp, vector, types.boolean), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring `array.flat[index]` into the second-level cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [address, _INDEX, _INDEX, _INDEX])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address], kind)
        pointer = builder.bitcast(_pointer(context, builder, signature, arguments), address)
        builder.call(hint, [pointer, _INDEX(0), _INDEX(2), _INDEX(1)])

    return types.none(array, types.intp), emit


@intrinsic
def rectified(typing: Any, vector: Any, slope: Any) -> Any:
    """Negative lanes are multiplied by `slope`. NaN stays, so that a failure is not hidden."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        negative = builder.fcmp_ordered("<", arguments[0], arguments[0].type(None))
        return builder.select(negative, builder.fmul(*arguments), arguments[0])

    return vector(vector, slope), emit


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return left(left, right), emit

    @overload(operation)
    def _(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        alike = isinstance(left, _VectorType) and left == right
        return (lambda left, right: apply(left, right)) if alike else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
