"""A software prefetch for numba, which has none of its own."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The arguments of llvm.prefetch after the address: for writing, into every cache level, as data.
_HINTS = (1, 3, 1)


def _prefetch_row(typing_context: Any, array: Any, row: Any) -> Any:
    """In compiled code, start to load array[row, 0]. No address can make a prefetch fault."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        indices = [arguments[1], context.get_constant(types.intp, 0)]
        address = cgutils.get_item_pointer(context, builder, array, view, indices)
        int32 = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *map(int32, _HINTS)])

    return types.void(array, types.intp), generate


prefetch_row = intrinsic(_prefetch_row)
