"""Processor instructions that numba does not emit by itself, for use inside kernels."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from app.core.kernels.arrays import Singles

LINE = 16
"""The entries of four bytes in a line of the processor's cache."""


def _prefetch(_typing: Any, array: Any, _index: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        start = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(start, [values[1]]), ir.IntType(8).as_pointer())
        read, keep_close, data = (ir.IntType(32)(flag) for flag in (0, 3, 1))
        arguments = [address, read, keep_close, data]
        kind = ir.FunctionType(ir.VoidType(), [one.type for one in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), arguments)

    return types.void(array, types.int64), emit


def _add_four(_typing: Any, array: Any, _row: Any, _amounts: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        four = ir.VectorType(ir.FloatType(), 4)
        start = context.make_array(array)(context, builder, values[0]).data
        row, amounts = (
            builder.gep(builder.bitcast(start, four.as_pointer()), [values[1]]),
            four(None),
        )
        for lane in range(4):
            amount = builder.extract_value(values[2], lane)
            amounts = builder.insert_element(amounts, amount, ir.IntType(32)(lane))
        builder.store(builder.fadd(builder.load(row, align=4), amounts), row, align=4)

    return types.void(array, types.int64, types.UniTuple(types.float32, 4)), emit


def _add_line(_typing: Any, target: Any, _at: Any, _factor: Any, source: Any, _start: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        line = ir.VectorType(ir.FloatType(), LINE)

        def address(kind: Any, array: Any, index: Any) -> Any:
            start = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(builder.gep(start, [index]), line.as_pointer())

        changed, added = address(target, *values[:2]), address(source, *values[3:])
        factors = line(None)
        for lane in range(LINE):
            factors = builder.insert_element(factors, values[2], ir.IntType(32)(lane))
        product = builder.fmul(factors, builder.load(added, align=4), flags=["fast"])
        total = builder.fadd(builder.load(changed, align=4), product, flags=["fast"])
        builder.store(total, changed, align=4)

    return types.void(target, types.int64, types.float32, source, types.int64), emit


prefetch = cast("Callable[[NDArray[Any], Any], None]", intrinsic(_prefetch))
"""Start loading an array's entry, counted as if it were flat. One past its end does no harm."""
add_four = cast("Callable[[Singles, Any, tuple[Any, Any, Any, Any]], None]", intrinsic(_add_four))
"""`array[row] += amounts` as one vector addition, for a contiguous array of four columns."""
add_line = cast("Callable[[Singles, Any, Any, Singles, Any], None]", intrinsic(_add_line))
"""`add_line(target, at, factor, source, start)` adds `factor` times `LINE` entries of `source` to
as many of `target`, as one vector operation. Both arrays are counted as if they were flat."""
