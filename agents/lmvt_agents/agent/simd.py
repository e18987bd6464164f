"""SIMD vectors: sixteen float32 numbers that compiled code holds in registers at once.

Numba vectorises a loop well only if its length is known when compiling, and a network's width is
not. With `NUMBA_DISABLE_JIT=1`, vectors are NumPy arrays.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from lmvt_env.support import Floats32

WIDTH = 16
Vector: TypeAlias = Any  # supports +, -, * and /, with another vector or with a number

_LLVM_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FIRST = ir.IntType(32)(0)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("Vector")
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_VECTOR)
)


def padded(size: int) -> int:
    """`size`, rounded up to whole vectors."""
    return -(-size // WIDTH) * WIDTH


def _broadcast(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, or a number in every element."""
    if kind is _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_LLVM_VECTOR(None), number, _FIRST)
    return builder.shuffle_vector(first, first, _INDICES(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(row.data, [arguments[1]]), _LLVM_VECTOR.as_pointer())


def _elementwise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return emit(builder, *(_broadcast(context, builder, *pair) for pair in pairs))

        return _VECTOR(a, b), build

    return intrinsic(typed)


def _overload(function: Any, instruction: str) -> None:
    apply = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if _VECTOR in (a, b) else None)


if numba.config.DISABLE_JIT:
    larger, smaller, total = np.maximum, np.minimum, np.sum

    def load(row: Floats32, at: int) -> Vector:
        return row[at : at + WIDTH].copy()

    def store(row: Floats32, at: int, vector: Vector) -> None:
        row[at : at + WIDTH] = vector

else:
    _overload(operator.add, "fadd")
    _overload(operator.sub, "fsub")
    _overload(operator.mul, "fmul")
    _overload(operator.truediv, "fdiv")
    larger = _elementwise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
    )
    smaller = _elementwise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
    )

    @intrinsic  # type: ignore[untyped-decorator]
    def load(_: Any, row: Any, at: Any) -> Any:
        """`row[at : at + WIDTH]`, which must all be there."""

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments), align=4)

        return _VECTOR(row, types.intp), build

    @intrinsic  # type: ignore[untyped-decorator]
    def store(_: Any, row: Any, at: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            value = _broadcast(context, builder, arguments[2], vector)
            builder.store(value, _address(context, builder, signature, arguments), align=4)

        return types.void(row, types.intp, vector), build

    @intrinsic  # type: ignore[untyped-decorator]
    def total(_: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            (sums,) = arguments
            for half in (8, 4, 2, 1):
                turned = _INDICES([(k + half) % WIDTH for k in range(WIDTH)])
                sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, turned))
            return builder.extract_element(sums, _FIRST)

        return types.float32(vector), build
