"""Blocks of 32 numbers from 0 to 65,535, which the processor works on at once.

A block is eight cells of an `Ints`, and is named by `address_of` its first. numba finds no such instructions itself.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from replan_solver.kernels.runtime.structs import Ints, ints

LANES, CELLS, FULL = 32, 8, 0xFFFF

_LANE, _SUM = ir.IntType(16), ir.IntType(32)
_BLOCK, _SUMS = ir.VectorType(_LANE, LANES), ir.VectorType(_SUM, LANES)


def blocks(count: int) -> Ints:
    """Zeros, with each block in one cache line."""
    room = ints((count + 1) * CELLS)
    skip = -room.ctypes.data // 8 % CELLS
    return room[skip : skip + count * CELLS]


def lanes(table: Ints) -> NDArray[np.uint16]:
    return table.view(np.uint16)


def _read(builder: Any, address: Any) -> Any:
    return builder.load(builder.inttoptr(address, _BLOCK.as_pointer()), align=8)


def _write(builder: Any, address: Any, block: Any) -> None:
    builder.store(block, builder.inttoptr(address, _BLOCK.as_pointer()), align=8)


def _repeated(builder: Any, number: Any) -> Any:
    one = builder.insert_element(_BLOCK(ir.Undefined), builder.trunc(number, _LANE), _SUM(0))
    return builder.shuffle_vector(one, one, _SUMS(None))


def _each(builder: Any, name: str, first: Any, second: Any) -> Any:
    kind = ir.FunctionType(_BLOCK, [_BLOCK, _BLOCK])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v32i16"), [first, second])


def _least_sums(_: Any, result: Any, one: Any, one_gap: Any, other: Any, other_gap: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = [
            _each(builder, "uadd.sat", _read(builder, block), _repeated(builder, gap))
            for block, gap in (arguments[1:3], arguments[3:5])
        ]
        _write(builder, arguments[0], _each(builder, "umin", *sums))
        return context.get_dummy_value()

    return types.none(*[types.int64] * 5), emit


def _weighted_excess(_: Any, result: Any, floor: Any, number: Any, limit: Any, weight: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result, floor, number, limit, weight = arguments
        excess = _each(builder, "usub.sat", _repeated(builder, number), _read(builder, limit))
        block = _each(builder, "umax", _read(builder, floor), excess)
        _write(builder, result, block)
        products = builder.mul(builder.sext(block, _SUMS), builder.sext(_read(builder, weight), _SUMS))
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_SUM, [_SUMS]), "llvm.vector.reduce.add.v32i32"
        )
        return builder.sext(builder.call(add, [products]), ir.IntType(64))

    return types.int64(*[types.int64] * 5), emit


least_sums = intrinsic(_least_sums)
"""`least_sums(result, one, one_gap, other, other_gap)`: `min(one + one_gap, other + other_gap, FULL)`."""
weighted_excess = intrinsic(_weighted_excess)
"""`weighted_excess(result, floor, number, limit, weight)`: `max(floor, number - limit)`; returns its weighted sum.

The number is at most `FULL // 2`, and weights are at most 2,047.
"""
