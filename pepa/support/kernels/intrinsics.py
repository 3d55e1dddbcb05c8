"""Instructions of the processor that kernels use, and Python has no words for."""

from typing import Any

from pepa.support.kernels import intrinsic


@intrinsic
def trailing_zeros() -> Any:
    from numba.cpython.unsafe.numbers import trailing_zeros

    return trailing_zeros


@intrinsic
def prefetch() -> Any:
    """`prefetch(array, index)` starts to bring an element of a contiguous array into the cache.

    It is only a hint, so the index may lie outside the array.
    """
    from llvmlite import ir
    from numba.core import cgutils, extending, types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, flag = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        to_read, into_every_level, as_data = flag(0), flag(3), flag(1)
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, to_read, into_every_level, as_data])

    def typed(_: Any, array: Any, index: Any) -> Any:
        return types.void(array, types.intp), emit

    return extending.intrinsic(typed)
