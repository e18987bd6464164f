"""Instructions of the processor that Numba has no function for."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from lmvt_env.support.compiling import uncounted


@uncounted
def prefetch(row: Any, index: int) -> None:
    """Ask for `row[index]` of a contiguous row. It never faults, so `index` may be past the end."""
    _prefetch_address(numba.uintp(row.ctypes.data) + numba.uintp(index * row.itemsize))


def _define_prefetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (pointer,), word = arguments, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, word(0), word(3), word(1)])  # read, keep near, data

    return numba.types.void(numba.types.voidptr), generate


_prefetch_address = (lambda _: None) if numba.config.DISABLE_JIT else intrinsic(_define_prefetch)


@intrinsic  # type: ignore[untyped-decorator]
def multiply_high(typing_context: Any, x: Any, y: Any) -> Any:
    """The upper 64 bits of the product of two unsigned words. Only compiled code can call it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(word, wide) for word in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return numba.uint64(numba.uint64, numba.uint64), generate
